"""No argument is dropped in silence.

A file may hold keys for all tasks. What is given beside it, for one call, is meant for that call.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from prodform.base.notes import Caution
from prodform.config.draft import Draft
from prodform.errors import InputError, listing

Unused = Mapping[str, tuple[str, ...]]  # keys or whole sections, under what does not use them

_TALKING = ("agents.message_delay", "agents.message_loss", "agents.message_life")
_STEPPING = ("agents.noise", "agents.awake", "rule", *_TALKING)
_TUNING = ("objective", "schedule", "stop", "agents.bounds", *_STEPPING)
_SAMPLING = ("seed", "medium", "agents.estimator", "schedule.period", "stop.time", "stop.seconds")
BY_SIMULATE: Unused = {"simulate": _TUNING}
BY_SOLVE: Unused = {"solve": (*_SAMPLING, *_STEPPING, "live")}
BY_SOLVE_FIXED: Unused = {"solve --fixed": (*_TUNING, *_SAMPLING, "live")}
BY_RUNS: Unused = {"a task that is not live": ("live",)}
BY_LIVE: Unused = {
    "live": (
        "medium",
        "schedule.preset",
        "schedule.period",
        "stop.epochs",
        "stop.time",
        "stop.seconds",
        "stop.absolute",
    )
}
BY_PLANS: Unused = {"a search for capacities": ("schedule", "stop", "agents.bounds", *_STEPPING)}
BY_ENVIRONMENTS: Unused = {"an environment": ("schedule", "stop", "rule", *_TALKING)}


def _among(overrides: frozenset[str], keys: tuple[str, ...]) -> list[str]:
    return sorted(key for key in overrides if key in keys or key.partition(".")[0] in keys)


def warnings_of(unused: Unused, overrides: frozenset[str]) -> Iterator[Caution]:
    """Yield a warning for those of the overridden keys that are unused."""
    for user, keys in unused.items():
        if needless := _among(overrides, keys):
            yield Caution(f"{user} does not use {listing(needless)}")


def changes_ignored(
    settings: Mapping[str, Any], elsewhere: Mapping[str, str], system: str
) -> Iterator[Caution]:
    """Yield a warning for each key of [[changes]] that only another system than this one heeds."""
    for key, home in elsewhere.items():
        if home != system and any(key in change for change in settings.get("changes", [])):
            yield Caution(
                f'changes of `{key}` are ignored; they need `live` with system = "{home}"'
            )


def warnings_of_loss(draft: Draft) -> Iterator[Caution]:
    """Yield a warning where the scenario that is built has lost a part that nobody took out."""
    if missing := [name for name in draft.code_left_out if name not in draft.plugins.code()]:
        yield Caution(
            f"this file is from a result with Python code of your own ({listing(missing)}), which "
            "it does not hold; without that code it describes something else"
        )
    file = draft.replaced.get("network.demand")
    if isinstance(file, str) and isinstance(draft.settings["network"].get("demand"), int | float):
        yield Caution(
            f"a number for network.demand puts that load on every pair, so {file} is not used; "
            "network.demand_scale would multiply its demands"
        )


def refuse_overruled(draft: Draft) -> None:
    """Refuse two arguments that each say what to aim for."""
    plugins, overrides = draft.plugins, draft.overrides
    rivals = _among(overrides - {"objective.admission", "objective.code"}, ("objective",))
    if plugins.objective is not None and rivals:
        raise InputError(f"an objective of your own does not use {listing(rivals)}; drop one")
    if plugins.marginal_cost is None:
        return
    if "objective.cost" in overrides or draft.settings["objective"]["kind"] != "cost":
        raise InputError("marginal_cost stands for the cost, so give no other cost or objective")
