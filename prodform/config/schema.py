"""The keys of a scenario file, format 1."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, WrapValidator

from prodform.errors import InputError, bad_value, suggestion
from prodform.topology import limits

FORMAT = 1


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _name(value: object) -> object:
    return str(value) if type(value) is int else value


def _unless_array(value: object, check: Callable[[object], object]) -> object:
    return value if isinstance(value, np.ndarray) and np.isfinite(value).all() else check(value)


Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1, le=10**15)]
Capacity = Annotated[Whole, Field(ge=0, le=limits.CAPACITY)]
Positive = Annotated[float, Field(gt=0, le=1e30)]
Name = Annotated[str, BeforeValidator(_name), Field(min_length=1)]
Pair = Field(min_length=2, max_length=2)
PerAgent = Any  # see `values`


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    def given(self) -> list[str]:
        return [key for key in type(self).model_fields if key in self.model_fields_set]


class CallClass(Section):
    route: Annotated[list[Name], Field(min_length=1)]
    size: Count = 1
    offered: Positive | None = None


class NetworkKeys(Section):
    kind: Literal["csma", "loss", "erlang", "product-form"]
    mean_holding: PerAgent = 1
    holding: Any = "exponential"
    edges: list[Annotated[list[Name], Pair]] | None = None
    nodes: list[Name] | None = None
    file: str | None = None
    positions: str | None = None
    radius: Annotated[float, Field(ge=0, le=1e100)] | None = None
    columns: dict[str, str] = {}
    generator: str | None = None
    args: dict[str, Any] = {}
    topohub: str | None = None
    hops: Count | None = None
    links: dict[str, Capacity] | None = None
    classes: dict[str, CallClass] | None = None
    demand: Any = None
    demand_scale: Positive = 1
    capacity: Any = None
    unit: Positive = 1
    headroom: Positive | None = None
    servers: Annotated[Whole, Field(ge=1, le=limits.AGENTS)] | None = None
    arrival_rate: Positive | None = None
    A: Annotated[list[list[float]] | None, WrapValidator(_unless_array)] = None
    b: list[float] | None = None
    moves: list[Annotated[list[Whole], Pair]] | None = None


class ObjectiveKeys(Section):
    kind: Literal["target", "utility", "cost"] = "target"
    target: PerAgent = None
    share: PerAgent = None
    alpha: list[Annotated[float, Field(ge=0)]] | None = None
    fairness: Annotated[float, Field(ge=0.05, le=50)] = 1
    beta: Positive = 1
    weight: PerAgent = 1
    cost: Any = None
    admission: bool = False


class AgentKeys(Section):
    start: PerAgent = None
    bounds: Annotated[list[float], Pair] | None = None
    estimator: Literal["occupancy", "sensing"] = "occupancy"


class Power(Section):
    scale: Positive = 1
    power: Annotated[float, Field(ge=0, le=8)] = 1


class ScheduleKeys(Section):
    preset: Literal["auto", "paper", "tracking"] = "auto"
    step: Power | None = None
    period: Power | None = None


class StopKeys(Section):
    tolerance: Annotated[float, Field(ge=0, lt=1)] | None = None
    absolute: Annotated[float, Field(ge=0, le=1e30)] = 0.0
    epochs: Count | None = None
    time: Positive | None = None
    seconds: Positive | None = None


class Change(Section):
    at: Positive
    target: PerAgent = None
    mean_holding: PerAgent = None
    offered: PerAgent = None
    arrival_rate: Positive | None = None
    capacity: PerAgent = None
    off: list[Name] = []
    on: list[Name] = []


class Document(Section):
    format: Literal[1] = 1
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    network: NetworkKeys
    objective: ObjectiveKeys | None = None
    agents: AgentKeys = Field(default_factory=AgentKeys)
    schedule: ScheduleKeys = Field(default_factory=ScheduleKeys)
    stop: StopKeys = Field(default_factory=StopKeys)
    changes: list[Change] = []


def _section_in(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _unknown_key(path: tuple[int | str, ...]) -> str:
    section: type[Section] = Document
    for step in path[:-1]:
        if step in section.model_fields:
            section = _section_in(section.model_fields[str(step)].annotation) or section
    for name, field in Document.model_fields.items():
        home = _section_in(field.annotation)
        if home and path[-1] in home.model_fields:
            return f"unknown key here; it belongs under [{name}]"
    return f"unknown key; {suggestion(path[-1], section.model_fields)}"


def validate(settings: dict[str, Any]) -> Document:
    version = settings.get("format", FORMAT)
    if type(version) is int and version > FORMAT:
        raise bad_value("format", version, "this file needs a newer prodform; upgrade it")
    try:
        return Document.model_validate(settings)
    except ValidationError as errors:
        # A misspelt key explains a missing one, so it comes first.
        error = min(errors.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
    path = error["loc"]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path)[1:]
    if error["type"] == "missing":
        raise InputError(f"{key} is missing; add it (`prodform scenarios NAME` prints an example)")
    if error["type"] == "extra_forbidden":
        raise bad_value(key, error["input"], _unknown_key(path))
    remedy = "should be a table of keys" if error["type"] == "model_type" else error["msg"]
    raise bad_value(key, error["input"], remedy.removeprefix("Input "))


def require_only(section: Section, name: str, allowed: set[str], reason: str) -> None:
    """A key that would be ignored is a mistake."""
    for key in section.given():
        if key not in allowed:
            raise bad_value(f"{name}.{key}", getattr(section, key), f"{reason}; remove it")
