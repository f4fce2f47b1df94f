"""From the arguments of the Python API to a checked scenario."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from prodform.agents.objective import GradientFunction, Objective
from prodform.base.arrays import Floats
from prodform.config.draft import Draft, Plugins, open_draft
from prodform.config.scenario import Scenario, build
from prodform.config.values import Roster
from prodform.errors import InputError, bad_value, suggestion
from prodform.medium.protocol import Medium
from prodform.topology.networks import Csma, Loss, places_by_label

Source = str | os.PathLike[str] | Mapping[str, Any] | Csma | Loss
PerAgent = ArrayLike | Mapping[Any, float] | os.PathLike[str]
Sequential = Callable[[int], float] | Mapping[str, float]


class Keywords(TypedDict, total=False):
    """Scenario keys by their last name; `settings` takes any key by its dotted name."""

    seed: int
    mean_holding: PerAgent
    holding: str | Mapping[str, float]
    objective: Literal["target", "utility", "cost"] | Objective | GradientFunction
    target: PerAgent
    share: PerAgent
    alpha: ArrayLike
    fairness: float
    beta: float
    weight: PerAgent
    cost: Sequence[float]
    marginal_cost: Callable[[float], float]
    admission: bool
    start: PerAgent
    bounds: Sequence[float]
    estimator: Literal["occupancy", "sensing"]
    preset: Literal["auto", "paper", "tracking"]
    step: Sequential
    period: Sequential
    tolerance: float
    absolute: float
    epochs: int
    seconds: float
    changes: Sequence[Mapping[str, Any]]
    medium: Medium
    settings: Mapping[str, Any]


_SECTIONS = {
    "network": ("mean_holding", "holding"),
    "objective": ("target", "share", "alpha", "fairness", "beta", "weight", "cost", "admission"),
    "agents": ("start", "bounds", "estimator"),
    "schedule": ("preset", "step", "period"),
    "stop": ("tolerance", "absolute", "epochs", "time", "seconds"),
}
_DOTTED = {key: f"{section}.{key}" for section, keys in _SECTIONS.items() for key in keys}
_DOTTED |= {"seed": "seed", "changes": "changes", "objective": "objective.kind"}
_CODE = {"objective": "objective.code", "step": "schedule.step", "period": "schedule.period"}


def _matrix(rows: Any) -> Any:
    """Millions of entries stay an array. Anything irregular is left for the schema to explain."""
    with suppress(ValueError):
        if (array := np.asarray(rows)).ndim == 2 and array.dtype.kind in "iuf":
            return array
    return as_written(rows, {})


def as_written(value: Any, names: Mapping[Any, str]) -> Any:
    """As a scenario file would hold it: plain lists and tables, with names for labels."""
    if hasattr(value, "items"):
        return {
            names.get(key, str(key)): (
                [names.get(agent, str(agent)) for agent in item]
                if key in ("on", "off") and isinstance(item, list | tuple)
                else _matrix(item)
                if key == "A" and np.iterable(item)
                else as_written(item, names)
            )
            for key, item in value.items()
            if item is not None
        }
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [as_written(item, names) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _draft(source: Source) -> Draft:
    if isinstance(source, Csma | Loss):
        return Draft(source.kind, {"network": {"kind": source.kind}}, plugins=Plugins(source))
    if isinstance(source, Mapping):
        return Draft("scenario", as_written(source, {}))
    if isinstance(source, str | os.PathLike):
        return open_draft(source)
    raise InputError(
        f"a {type(source).__name__} is not a scenario; give a path, a shipped name, a dict, "
        "or prodform.csma(graph)"
    )


def names_by_label(network: Any) -> dict[Any, str]:
    places = places_by_label(network and network.labels)
    return {label: network.names[place] for label, place in places.items()}


def holds_rates(value: object) -> bool:
    """It is the `rate` column of a result or of its data frame, and so not r."""
    return getattr(value, "name", None) == "rate"


def rates_as_r(scenario: Scenario, key: str, value: object) -> Floats:
    """The r that a column of a result, or a plain per-agent value of r, stands for."""
    if (column := getattr(value, "name", None)) in ("target", "occupancy", "ci95", "blocking"):
        raise InputError(f"{key} got a result's {column}; give its r or its rate")
    roster = Roster(scenario.network.names, scenario.notes)
    values = roster.values(key, as_written(value, names_by_label(scenario.network)))
    if not holds_rates(value) or not scenario.brief.logarithmic:
        return values
    roster.require(key, values, values > 0, "give a positive rate")
    return np.log(values * scenario.brief.holding)


def scenario_from(source: Source, keywords: Mapping[str, Any]) -> Scenario:
    if holds_rates(start := keywords.get("start")):
        start = rates_as_r(scenario_from(source, {**keywords, "start": None}), "start", start)
        keywords = {**keywords, "start": start}
    draft = _draft(source)
    names = names_by_label(draft.plugins.network)
    given = {key: value for key, value in keywords.items() if value is not None}
    values = {
        key: _matrix(item) if key == "network.A" else as_written(item, names)
        for key, item in given.pop("settings", {}).items()
    }
    code = {}
    for key, value in given.items():
        if _DOTTED.get(key) in values:
            raise InputError(f"{key} is given twice, as a keyword and in `settings`; drop one")
        if key in ("medium", "marginal_cost") or (
            key in ("objective", "step", "period") and not isinstance(value, str | Mapping)
        ):
            if not (callable(value) or isinstance(value, Objective) or hasattr(value, "advance")):
                raise bad_value(key, value, "see docs/api.md for what this keyword takes")
            code[key] = value
        elif key in _DOTTED:
            values[_DOTTED[key]] = as_written(value, names)
        else:
            raise bad_value(key, value, f"unknown; {suggestion(key, Keywords.__annotations__)}")
    if given.keys() & {"marginal_cost", "cost"}:
        values.setdefault("objective.kind", "cost")
    draft = draft.with_values(values)
    overrides = draft.overrides | {_CODE[key] for key in code if key in _CODE}
    return build(replace(draft, plugins=replace(draft.plugins, **code), overrides=overrides))
