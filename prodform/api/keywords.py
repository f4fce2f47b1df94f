"""From the arguments of the Python API to a checked scenario."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from prodform.agents.objective import GradientFunction, Objective
from prodform.base.arrays import Floats
from prodform.config.assembly import build
from prodform.config.draft import Draft, Plugins, open_draft
from prodform.config.scenario import Scenario
from prodform.config.schema import sections
from prodform.errors import InputError, bad_value, suggestion
from prodform.keys.values import as_written
from prodform.medium.protocol import Medium
from prodform.network.core import Network
from prodform.network.load import r_from
from prodform.topology.networks import places_by_label

Source = str | os.PathLike[str] | Mapping[str, Any] | Network
PerAgent = ArrayLike | Mapping[Any, float] | os.PathLike[str]
Sequential = Callable[[int], float] | Mapping[str, float]


class Keywords(TypedDict, total=False):
    """Scenario keys by their last name; `settings` takes any key by its dotted name."""

    seed: int
    mean_holding: PerAgent
    holding: str | Mapping[str, float]
    file_format: str
    threshold: float
    sheet: str | int
    channel: str | int
    channel_spacing: float
    channels: int
    slot: float
    routes: int
    length: str
    duplex: bool
    customers: int
    stations: Mapping[str, Mapping[str, Any]]
    coupling: float | str
    blocking: PerAgent
    data: ArrayLike | os.PathLike[str]
    objective: (
        Literal["target", "utility", "cost", "routing", "capacity"] | Objective | GradientFunction
    )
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
    engine: Literal["events", "replicas"]
    replicas: int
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


_OF_NETWORK = {"mean_holding", "holding", "channel_spacing", "channels", "slot", "routes", "length"}
_OF_NETWORK |= {"duplex", "customers", "stations", "coupling", "file_format", "threshold", "sheet"}
_CODE = {"objective": "objective.code", "step": "schedule.step", "period": "schedule.period"}


def _dotted() -> dict[str, str]:
    """The key that each keyword stands for."""
    homes = [(name, sections()[name]) for name in sections() if name not in ("network", "changes")]
    dotted = {
        key: f"{name}.{key}" for name, forms in homes for f in forms for key in f.model_fields
    }
    dotted |= {key: f"network.{key}" for key in _OF_NETWORK} | {
        "channel": "network.columns.channel"
    }
    return dotted | {"seed": "seed", "changes": "changes", "objective": "objective.kind"}


def _draft(source: Source) -> Draft:
    if isinstance(source, Network):
        return Draft(source.kind, {"network": {"kind": source.kind}}, plugins=Plugins(source))
    if isinstance(source, Mapping):
        arrays = {key for form in sections()["network"] for key in form.arrays}
        return Draft("scenario", as_written(source, {}, arrays))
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
    roster, network = scenario.roster, scenario.network
    given = as_written(value, names_by_label(network))
    values = r_from(network, key, given, roster)
    if not holds_rates(value):
        return values
    roster.require(
        key,
        values,
        (values > 0) | ((values == 0) & network.traits.activity),
        "give a positive rate",
    )
    return network.traits.r_at(values, scenario.holding)


def key_of(keyword: str) -> str:
    """A dotted key stays as it is."""
    return _dotted().get(keyword, keyword)


def written(key: str, value: object, names: Mapping[Any, str]) -> Any:
    """As a file would hold it under this key, with `names` for labels."""
    return next(iter(as_written({key.rpartition(".")[2]: value}, names).values()), None)


def scenario_from(source: Source, keywords: Mapping[str, Any]) -> Scenario:
    return build(draft_from(source, keywords))


def draft_from(source: Source, keywords: Mapping[str, Any]) -> Draft:
    if holds_rates(start := keywords.get("start")):
        start = rates_as_r(scenario_from(source, {**keywords, "start": None}), "start", start)
        keywords = {**keywords, "start": start}
    draft = _draft(source)
    names = names_by_label(draft.plugins.network)
    given = {key: value for key, value in keywords.items() if value is not None}
    values = {key: written(key, item, names) for key, item in given.pop("settings", {}).items()}
    code, dotted = {}, _dotted()
    for key, value in given.items():
        if dotted.get(key) in values:
            raise InputError(f"{key} is given twice, as a keyword and in `settings`; drop one")
        if key in ("medium", "marginal_cost") or (
            key in ("objective", "step", "period") and not isinstance(value, str | Mapping)
        ):
            if not (callable(value) or isinstance(value, Objective) or hasattr(value, "advance")):
                raise bad_value(key, value, "see docs/api.md for what this keyword takes")
            code[key] = value
        elif key in dotted:
            values[dotted[key]] = written(key, value, names)
        else:
            raise bad_value(key, value, f"unknown; {suggestion(key, Keywords.__annotations__)}")
    if given.keys() & {"marginal_cost", "cost"}:
        values.setdefault("objective.kind", "cost")
    draft = draft.with_values(values)
    overrides = draft.overrides | {_CODE[key] for key in code if key in _CODE}
    return replace(draft, plugins=replace(draft.plugins, **code), overrides=overrides)
