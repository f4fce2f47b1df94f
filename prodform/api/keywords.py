"""From the arguments of the Python API to a checked scenario."""

import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from prodform.agents.objective import Objective
from prodform.agents.rule import Rule
from prodform.base.arrays import Floats
from prodform.config.assembly import build
from prodform.config.draft import Draft, Plugins, open_draft
from prodform.config.scenario import Scenario
from prodform.config.schema import sections
from prodform.errors import InputError, bad_value, suggestion
from prodform.keys.sections import Mark
from prodform.keys.values import as_written
from prodform.kinds import registry
from prodform.topology.networks import Named, places_by_label

Source = str | os.PathLike[str] | Mapping[str, Any] | Named
PerAgent = ArrayLike | Mapping[Any, float] | os.PathLike[str]

# Keywords that can take Python code, with what that code counts as among the overrides. The
# first three take a scenario's value as well.
_CODE = {
    "objective": "objective.code",
    "step": "schedule.step",
    "period": "schedule.period",
    "marginal_cost": None,
    "medium": None,
    "rule": "rule",
}
_IRREGULAR = {"seed": "seed", "changes": "changes", "objective": "objective.kind"}


def _dotted_keys() -> dict[str, str]:
    """Return the key that each keyword stands for. A key's keyword is its last name."""
    dotted: dict[str, str] = {}
    for section, forms in sections().items():
        for form in forms if section != "changes" else ():
            excepted = form.marked(Mark.NO_KEYWORD)
            dotted |= {key: f"{section}.{key}" for key in form.model_fields if key not in excepted}
    roles = (role for kind in registry.KINDS.values() for role in kind.keys.column_roles)
    return {role: f"network.columns.{role}" for role in roles} | dotted | _IRREGULAR


def _draft(source: Source) -> Draft:
    if isinstance(source, Named) and (name := registry.name_for(source)):
        return Draft(name, {"network": {"kind": name}}, plugins=Plugins(source))
    if isinstance(source, Mapping):
        arrays = {key for form in sections()["network"] for key in form.marked(Mark.ARRAY)}
        return Draft("scenario", as_written(source, {}, arrays))
    if isinstance(source, str | os.PathLike):
        return open_draft(source)
    raise InputError(
        f"a {type(source).__name__} is not a scenario; give a path, a shipped name, a dict, "
        "or prodform.csma(graph)"
    )


def names_by_label(network: Any) -> dict[Any, str]:
    """Return the agent's name for each of the user's own labels, if there is a network."""
    places = places_by_label(network and network.labels)
    return {label: network.names[place] for label, place in places.items()}


def holds_rates(value: object) -> bool:
    """Return whether this is the `rate` column of a result or of its data frame, and so not r."""
    return getattr(value, "name", None) == "rate"


def rates_as_r(scenario: Scenario, key: str, value: object) -> Floats:
    """Return the r that a column of a result, or a plain per-agent value of r, stands for."""
    if (column := getattr(value, "name", None)) in ("target", "occupancy", "ci95", "blocking"):
        raise InputError(f"{key} got a result's {column}; give its r or its rate")
    roster, network = scenario.roster, scenario.network
    given = as_written(value, names_by_label(network))
    values = scenario.problem.agents.r_from(key, given, roster)
    if not holds_rates(value):
        return values
    roster.require(
        key,
        values,
        (values > 0) | ((values == 0) & scenario.traits.activity),
        "give a positive rate",
    )
    return scenario.traits.r_at(values, scenario.holding)


def key_of(keyword: str) -> str:
    """Return the dotted key that a keyword stands for. A dotted key stays as it is."""
    return _dotted_keys().get(keyword, keyword)


def written(key: str, value: object, names: Mapping[Any, str]) -> Any:
    """Return the value as a file would hold it under this key, with `names` for labels."""
    return next(iter(as_written({key.rpartition(".")[2]: value}, names).values()), None)


def require_code(keyword: str, value: object) -> None:
    """Refuse a value that is not the sort of code that this keyword takes."""
    if keyword == "rule":
        if not isinstance(value, Rule):
            raise bad_value(keyword, value, "give an instance of a subclass of prodform.Rule")
    elif not (callable(value) or isinstance(value, Objective) or hasattr(value, "advance")):
        raise bad_value(keyword, value, "see docs/api.md for what this keyword takes")


def _is_a_value(keyword: str, value: object) -> bool:
    """Return whether this is what a file could hold under the keyword, and so not code."""
    return isinstance(value, str | Mapping) or (keyword != "objective" and isinstance(value, Real))


def scenario_from(source: Source, keywords: Mapping[str, Any]) -> Scenario:
    """Return the checked scenario, with the keywords overriding its keys."""
    return build(draft_from(source, keywords))


def draft_from(source: Source, keywords: Mapping[str, Any]) -> Draft:
    """Return the scenario with the keywords overriding its keys, but not yet checked."""
    if holds_rates(start := keywords.get("start")):
        start = rates_as_r(scenario_from(source, {**keywords, "start": None}), "start", start)
        keywords = {**keywords, "start": start}
    draft = _draft(source)
    names = names_by_label(draft.plugins.network)
    given = {key: value for key, value in keywords.items() if value is not None}
    values = {key: written(key, item, names) for key, item in given.pop("settings", {}).items()}
    dotted = _dotted_keys()
    code = {}
    for keyword, value in given.items():
        if dotted.get(keyword) in values:
            raise InputError(f"{keyword} is given twice, as a keyword and in `settings`; drop one")
        if keyword in _CODE and not (keyword in dotted and _is_a_value(keyword, value)):
            require_code(keyword, value)
            code[keyword] = value
        elif keyword in dotted:
            values[dotted[keyword]] = written(keyword, value, names)
        else:
            known = dict.fromkeys([*dotted, *_CODE, "settings"])
            raise bad_value(keyword, value, f"unknown; {suggestion(keyword, known)}")
    if given.keys() & {"marginal_cost", "cost"}:
        values.setdefault("objective.kind", "cost")
    draft = draft.with_values(values)
    overrides = draft.overrides | {key for keyword in code if (key := _CODE[keyword])}
    return replace(draft, plugins=replace(draft.plugins, **code), overrides=overrides)
