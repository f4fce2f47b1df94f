"""What the rest of the package may ask of a network. A kind is a subclass, in `KINDS`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.domains.simplex import Simplex
from prodform.agents.findings import Findings
from prodform.agents.traits import Traits
from prodform.base.arrays import Array, Flags, Floats, Ints
from prodform.coordinator.schedules import Schedule
from prodform.errors import InputError, a_network, bad_value
from prodform.exact.feasibility import Headroom, Verdict
from prodform.exact.model import Methods
from prodform.keys.sections import ChangeKeys, NetworkKeys, Section
from prodform.keys.values import Roster
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.messages.reading import Reading
from prodform.objectives.kind import ObjectiveKind
from prodform.topology.networks import Named
from prodform.topology.partition import Part


class Supply(NamedTuple):
    """What a change may alter of a network without telling its agents."""

    load: Floats | float = 1.0  # true attempt rate / the rate that an agent believes in
    capacity: Ints | None = None


class Aims(NamedTuple):
    """What agents are to reach, and from where."""

    targets: Floats  # 0 for one that is off or fixed
    fixed: Flags
    start: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Network(Named, ABC):
    """Agents whose joint law is π ∝ exp(A r + b).

    A kind must give the first three methods, and a medium for each of its `engines`.
    """

    kind: ClassVar[str]
    Keys: ClassVar[type[NetworkKeys]]
    Changes: ClassVar[type[ChangeKeys]] = ChangeKeys
    objectives: ClassVar[tuple[type[ObjectiveKind], ...]]
    engines: ClassVar[tuple[str, ...]] = ("events",)  # the first is the default
    approximate: ClassVar[tuple[str, ...]] = ()  # of its methods
    update_cost: ClassVar[float] = 1.0  # under `replicas`; a dearer kind is given up on sooner
    adjustable: ClassVar[set[str]] = (
        set()
    )  # keys that are fields too, and may be set once it is built
    terms: ClassVar[dict[str, str]] = {}  # its own words in results; "" hides a column

    @classmethod
    @abstractmethod
    def build(cls, keys: Any) -> Self:
        """From an instance of `Keys`."""

    @property
    @abstractmethod
    def traits(self) -> Traits: ...

    @abstractmethod
    def methods(self, now: Conditions, budget: float) -> Methods:
        """Of calculation, each within a budget of table cells."""

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """For the engine `events`, and one of `parts`. It should hold no more than it needs."""
        raise NotImplementedError

    def sampler(self, sensing: bool) -> SamplerRecipe:
        """For the engine `replicas`, if that is among its `engines`."""
        raise NotImplementedError

    def reading_of(self, means: Floats) -> Reading:
        """From the rows of its sampler's sums, averaged over sweeps and copies."""
        return Reading(*means)

    def serving(self, objective: Section | None) -> "Network":
        """The network as these keys of [objective] need it. None stands for no such table."""
        return self

    def resting_r(self) -> Floats:
        """Where r is held unless `agents.start` says otherwise; nan where that is unknown."""
        offer = self.offer()
        return (
            np.full(len(self), float(not self.traits.logarithmic))
            if offer is None
            else np.log(offer)
        )

    def natural_r(self, aim: ObjectiveKind) -> Floats | float:
        """Where agents start, from what each knows of itself."""
        return aim.natural_r(self.traits)

    def adjustments(self, usual: list[Adjustment]) -> list[Adjustment]:
        return usual

    def schedule(self, usual: Schedule) -> Schedule:
        return usual

    @property
    def simplex(self) -> Simplex | None:
        return None

    def first_guess(self, aims: Aims) -> Floats:
        """Where a calculation of the optimum starts."""
        return aims.start

    @property
    def is_scale_free(self) -> bool:
        """Adding one number to every r changes only how fast time passes."""
        return False

    def instability(self, r: Floats, among: Flags) -> Verdict | None:
        """If one of these agents cannot be held at this r."""
        return None

    def r_from(self, key: str, given: Any, roster: Roster, default: Floats) -> Floats:
        return roster.values(key, given, default)

    def as_in(self, result: Mapping[str, Any]) -> Self:
        """As it was planned, if this result is a plan."""
        return self

    def r_in(self, agent: dict[str, Any]) -> Any:
        """From an agent's entry in a result, what `r_from` takes for it."""
        return agent["r"]

    def r_as_written(self, r: Floats) -> list[Any]:
        return list(r.tolist())

    def require_room(self, occupancy: Floats) -> None:
        """Refuse now, if `simulator` would outgrow a limit at about these occupancies."""

    def fingerprint(self) -> list[object]:
        """All that must stay the same for a checkpoint, or a sweep's cell, to apply."""
        own = [field.name for field in fields(self)[len(fields(Named)) :]]
        return [getattr(self, name) for name in own if name != "positions"]

    def parts(self, shards: int) -> list[Part]:
        """At most this many. A simulator of a part with ghosts must be `Shardable`."""
        return [Part(np.arange(len(self)), np.zeros(len(self), np.int8))]

    def time_unit(self, holding: Floats, aims: Aims) -> float:
        """A typical holding time."""
        return float(holding.max())

    def supply(self) -> Supply:
        return Supply()

    def changed(self, supply: Supply, change: Any, key: str, roster: Roster) -> Supply:
        """After an instance of `Changes`."""
        return supply

    def offer(self, needed_for: str = "") -> Floats | None:
        """The load on offer to each agent; nan where unknown, unless it is needed for something."""
        if needed_for:
            raise InputError(f"{needed_for} needs a loss network")
        return None

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats:
        """What `objective.share` or `objective.alpha` comes to."""
        raise bad_value(key, given, f"{a_network(self.kind)} does not take this")

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Verdict:
        return Verdict(None, "this kind of network has no test")

    def headroom(self, targets: Floats, now: Conditions, deadline: float) -> Headroom | None:
        """Of feasible targets."""
        return None

    def formulas(self, targets: Floats, budget: float) -> dict[str, Callable[[], Floats]]:
        """For the r that meets these targets, by name. Each may raise Unfit."""
        return {}

    def hessian(self) -> Callable[[Floats], Floats] | None:
        """∂occupancy/∂r as a function of r, if that is cheaper than many evaluations."""
        return None

    def least_cells(self) -> int:
        """Table cells that its methods go through whatever the budget."""
        return 0

    def doubt_about_bounds(self) -> str:
        """Why the default bounds on r may be too tight, if there is a reason."""
        return ""

    def size_in_words(self) -> str:
        """What follows the number of agents in `check`."""
        return ""

    def as_settings(self) -> dict[str, Any]:
        """Inline keys that build it again, if Python can make one without keys."""
        return {}

    def listed(self) -> dict[str, Any]:
        """Its topology for `check --json`."""
        return {}

    def drawing(self) -> dict[str, Array | None]:
        """`edges` and `positions`. Nodes are the first agents, unless `nodes` gives their names."""
        return {}

    def columns(self, found: Findings, holding: Floats, rate: Floats) -> dict[str, Floats]:
        """Its own numbers for each agent in a result. They may replace the usual ones."""
        return {}

    def details(self, found: Findings) -> dict[str, list[Any]]:
        """The same, for what is not a number."""
        return {}

    def outcome(self, found: Findings, now: Conditions) -> dict[str, Any]:
        """Its own entries in a result."""
        return {}
