"""The keys of a scenario file, format 1. Each kind and each objective brings its own."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from prodform.errors import InputError, a_network, bad_value, suggestion
from prodform.keys.sections import (
    Count,
    LiveKeys,
    Name,
    Pair,
    PerAgent,
    Positive,
    Section,
    Whole,
)
from prodform.kinds import registry
from prodform.kinds.registry import KINDS
from prodform.medium.replicas import BLOCK, MOST_COPIES, USUAL_COPIES
from prodform.objectives.kind import ObjectiveKind
from prodform.problem.kind import Kind
from prodform.topology.networks import Named

FORMAT = 1
Preset = Literal["auto", "paper", "tracking"]


class AgentKeys(Section):
    """The keys of [agents]."""

    start: PerAgent = None
    fixed: list[Name] = []
    bounds: Annotated[list[float], Pair] | None = None
    estimator: Literal["occupancy", "sensing"] = "occupancy"
    noise: Annotated[float, Field(ge=0, le=1)] = 0
    awake: PerAgent = None
    message_delay: Annotated[Whole, Field(ge=0, le=10_000)] = 0
    message_loss: Annotated[float, Field(ge=0, le=1)] = 0
    message_life: Count | None = None


def _unless_auto(given: object) -> object:
    if isinstance(given, str) and given != "auto":
        raise ValueError(f'give a multiple of {BLOCK}, or "auto"')
    return USUAL_COPIES if isinstance(given, str) else given


class MediumKeys(Section):
    """The keys of [medium]."""

    engine: Literal["events", "replicas"] | None = None
    # "auto" stands for the default, until a run knows its cores; see `runtime/sizing.py`.
    replicas: Annotated[
        Whole, Field(ge=BLOCK, le=MOST_COPIES, multiple_of=BLOCK), BeforeValidator(_unless_auto)
    ] = USUAL_COPIES


class Power(Section):
    """A power of the epoch's number."""

    scale: Positive = 1
    power: Annotated[float, Field(ge=0, le=8)] = 1


def _constant_if_a_number(given: object) -> object:
    is_number = isinstance(given, int | float) and not isinstance(given, bool)
    if is_number and not 0 < given <= 1e30:  # type: ignore[operator]
        raise ValueError("give a positive number, or a table with scale and power")
    return {"scale": given, "power": 0} if is_number else given


class ScheduleKeys(Section):
    """The keys of [schedule]."""

    preset: Preset = "auto"
    step: Annotated[Power | None, BeforeValidator(_constant_if_a_number)] = None
    period: Annotated[Power | None, BeforeValidator(_constant_if_a_number)] = None


class StopKeys(Section):
    """The keys of [stop]."""

    tolerance: Annotated[float, Field(ge=0, lt=1)] | None = None
    absolute: Annotated[float, Field(ge=0, le=1e30)] | None = None
    epochs: Count | None = None
    time: Positive | None = None
    seconds: Positive | None = None


class Document(Section):
    """A whole file. Four of its tables are read later, once their kinds are known."""

    format: Literal[1] = 1
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    network: dict[str, Any]
    objective: dict[str, Any] | None = None
    agents: AgentKeys = Field(default_factory=AgentKeys)
    medium: MediumKeys = Field(default_factory=MediumKeys)
    schedule: ScheduleKeys = Field(default_factory=ScheduleKeys)
    stop: StopKeys = Field(default_factory=StopKeys)
    live: dict[str, Any] = {}
    changes: list[dict[str, Any]] = []


class StatedObjective(NamedTuple):
    """The kind of objective that [objective] names, and an instance of its `Keys`."""

    kind: type[ObjectiveKind]
    keys: Section


def objectives() -> dict[str, type[ObjectiveKind]]:
    """Return every objective that some kind takes, by name."""
    return {each.kind: each for kind in KINDS.values() for each in kind.objectives}


def sections() -> dict[str, list[type[Section]]]:
    """Return every form that each table may take."""
    return {
        "network": [kind.keys for kind in KINDS.values()],
        "objective": [objective.Keys for objective in objectives().values()],
        "agents": [AgentKeys],
        "medium": [MediumKeys],
        "schedule": [ScheduleKeys],
        "stop": [StopKeys],
        "live": [kind.live for kind in KINDS.values()],
        "changes": [kind.changes for kind in KINDS.values()],
    }


def _misplaced(home: str = "", reason: str = "") -> dict[str, str]:
    """What to say of each key that exists: where it belongs, or why it is not for this kind."""
    remedies: dict[str, str] = {}
    for name, forms in sections().items():
        for key in (key for form in forms for key in form.model_fields):
            if name == home:
                remedies[key] = f"{reason}; remove it"
            else:
                remedies.setdefault(key, f"unknown key here; it belongs under [{name}]")
    return remedies


def _require_known(key: str, name: object, known: Iterable[str]) -> str:
    if name is None:
        raise InputError(f"{key} is missing; {suggestion('', known)}")
    if not isinstance(name, str) or name not in known:
        raise bad_value(key, name, suggestion(name, known))
    return name


def document(settings: dict[str, Any]) -> Document:
    """Check the tables that do not depend on the kind."""
    version = settings.get("format", FORMAT)
    if type(version) is int and version > FORMAT:
        raise bad_value("format", version, "this file needs a newer prodform; upgrade it")
    return Document.read(settings, "", _misplaced())


def kind_for(table: dict[str, Any], built: Named | None) -> Kind:
    """Return the kind that [network] asks for, or that a network from Python already is."""
    names = dict.fromkeys(kind.name for kind in KINDS.values())
    return registry.chosen(_require_known("network.kind", table.get("kind"), names), table, built)


def network_keys(table: dict[str, Any], kind: Kind) -> Any:
    """Check [network], and return an instance of the kind's keys."""
    remedies = _misplaced("network", f'kind = "{kind.name}" does not use this')
    of_variants = registry.refusals(kind)
    return kind.keys.read(table, "network", remedies | of_variants, of_variants)


def objective_keys(table: dict[str, Any], kind: Kind) -> StatedObjective:
    """Check [objective], and that this kind takes it."""
    name = _require_known("objective.kind", table.get("kind", "target"), objectives())
    table = {key: value for key, value in table.items() if key != "kind"}
    homes = [
        home for home, each in objectives().items() if set(table) <= set(each.Keys.model_fields)
    ]
    reason = f'kind = "{name}" does not use this'
    if homes:
        reason += f', though "{homes[0]}" does'
    keys = objectives()[name].Keys.read(table, "objective", _misplaced("objective", reason))
    if name not in (taken := {each.kind: each for each in kind.objectives}):
        elsewhere = registry.hints(kind, lambda other: [each.kind for each in other.objectives])
        remedy = elsewhere.get(name, f"{a_network(kind.name)} takes {' or '.join(taken)}")
        raise bad_value("objective.kind", name, remedy)
    return StatedObjective(taken[name], keys)


def live_keys(table: dict[str, Any], kind: Kind) -> LiveKeys:
    """Check [live]."""
    of_variants = registry.hints(kind, lambda other: other.live.model_fields)
    remedies = _misplaced("live", f"{a_network(kind.name)} has no use for this")
    return kind.live.read(table, "live", remedies | of_variants, of_variants)


def change_keys(table: dict[str, Any], key: str, kind: Kind) -> Any:
    """Check one table of [[changes]], which errors call `key`."""
    remedies = _misplaced("changes", f"{a_network(kind.name)} has no such thing to change")
    of_variants = registry.hints(kind, lambda other: other.changes.model_fields)
    return kind.changes.read(table, key, remedies | of_variants, of_variants)
