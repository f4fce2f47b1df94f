"""No argument is dropped in silence.

A file may hold keys for all tasks. What is given beside it, for one call, is meant for that call.
"""

from prodform.base.notes import Caution
from prodform.config.draft import Draft
from prodform.errors import InputError, listing

_TUNING = ("objective", "schedule", "stop", "agents.bounds")
_SAMPLING = ("seed", "medium", "agents.estimator", "schedule.period", "stop.time", "stop.seconds")
_UNUSED_BY = {
    "simulate": _TUNING,
    "solve --fixed": _TUNING + _SAMPLING,
    "solve": _SAMPLING,
    "a search for capacities": ("schedule", "stop", "agents.bounds"),
    "the engine events": ("medium.replicas",),
    "a medium of your own": ("seed", "network.holding"),
}


def _among(overrides: frozenset[str], starts: tuple[str, ...]) -> list[str]:
    return sorted(key for key in overrides if key in starts or key.partition(".")[0] in starts)


def unused_by(user: str, overrides: frozenset[str]) -> list[str]:
    """A warning, if there is cause for one."""
    unused = _among(overrides, _UNUSED_BY[user])
    return [Caution(f"{user} does not use {listing(unused)}")] * bool(unused)


def refuse_overruled(draft: Draft) -> None:
    """Two arguments that each say what to aim for."""
    plugins, overrides = draft.plugins, draft.overrides
    rivals = _among(overrides - {"objective.admission", "objective.code"}, ("objective",))
    if plugins.objective is not None and rivals:
        raise InputError(f"an objective of your own does not use {listing(rivals)}; drop one")
    if plugins.marginal_cost is None:
        return
    if "objective.cost" in overrides or draft.settings["objective"]["kind"] != "cost":
        raise InputError("marginal_cost stands for the cost, so give no other cost or objective")
