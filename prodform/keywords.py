"""From the arguments of the Python API to a checked scenario."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from prodform.agents.objectives import GradientFunction, Objective
from prodform.config.draft import Draft, Plugins, open_draft
from prodform.config.scenario import Scenario, build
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
    "stop": ("tolerance", "epochs", "time", "seconds"),
}
_DOTTED = {key: f"{section}.{key}" for section, keys in _SECTIONS.items() for key in keys}
_DOTTED |= {"seed": "seed", "changes": "changes", "objective": "objective.kind"}


def as_written(value: Any, names: Mapping[Any, str]) -> Any:
    """As a scenario file would hold it: plain lists and tables, with names for labels."""
    if hasattr(value, "items"):
        return {
            names.get(key, str(key)): (
                [names.get(agent, str(agent)) for agent in item]
                if key in ("on", "off") and isinstance(item, list | tuple)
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


def scenario_from(source: Source, keywords: Mapping[str, Any]) -> Scenario:
    draft = _draft(source)
    names = names_by_label(draft.plugins.network)
    values = {key: as_written(item, names) for key, item in keywords.get("settings", {}).items()}
    code = {}
    for key, value in keywords.items():
        if value is None or key == "settings":
            continue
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
    if "marginal_cost" in code or "cost" in keywords:
        values.setdefault("objective.kind", "cost")
    return build(replace(draft.with_values(values), plugins=replace(draft.plugins, **code)))
