"""The part that runs a network: a medium for each engine, and what can change meanwhile."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.keys.values import Roster
from prodform.medium.protocol import Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.messages.reading import Reading
from prodform.problem.population import Aims
from prodform.topology.partition import Part


class Simulation(ABC):
    """How the engine `events` follows a network in time."""

    @abstractmethod
    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return the recipe for one part. It is sent to a shard, so it should be small."""

    def parts(self, shards: int) -> list[Part] | None:
        """Cut the network into at most this many parts, or return None if it cannot be cut.

        The simulator of a part with ghosts must be `Shardable`.
        """
        return None

    def further_starts(self) -> int:
        """Return how many starts it has beyond the legs', to find phases that those would miss."""
        return 0

    def time_unit(self, holding: Floats, aims: Aims) -> float:
        """Return a typical holding time, by which the schedule's periods are scaled."""
        return float(np.max(holding))

    def require_room(self, occupancy: Floats) -> None:
        """Refuse now, if the simulator would outgrow a limit at about these occupancies."""
        return


class Reader(NamedTuple):
    """Makes a reading of a sampler's sums, averaged over sweeps and copies. Each pack gets one."""

    read: Callable[[Floats], Reading]
    is_local: bool = True  # an agent's reading needs only its own sums


class Sampling(ABC):
    """How the engine `replicas` samples a network's long-run law."""

    update_cost: ClassVar[float] = 1.0  # against a link's; a dearer kind is given up on sooner

    @abstractmethod
    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return the recipe for its sampler, which also counts blocking if agents are `sensing`."""

    def reader(self) -> Reader:
        """Return how its sampler's sums become a reading. Here they are its fields, in order."""
        return Reader(_as_fields)

    def further_starts(self) -> int:
        """Return how many starts it has beyond the legs', to find phases that those would miss."""
        return 0


def _as_fields(means: Floats) -> Reading:
    return Reading(*means)


class Supply(NamedTuple):
    """What a change may alter of a network without telling its agents."""

    load: Floats | float = 1.0  # the true attempt rate / the rate that an agent believes in
    capacity: Ints | None = None
    inflows: Mapping[str, Floats] = {}  # rates of what reaches each agent while it is on, by name


class Changes:
    """What the kind's own keys of [[changes]] do. By default it has none."""

    # Those keys that its own medium ignores, each with the value of `live.system` that does not.
    elsewhere: ClassVar[Mapping[str, str]] = {}

    def supply(self) -> Supply:
        """Return the supply before any change."""
        return Supply()

    def changed(self, supply: Supply, change: Any, key: str, roster: Roster) -> Supply:
        """Return the supply after one table of [[changes]], which errors call `key`."""
        return supply

    def require_bearable(self, supply: Supply, holding: Floats, roster: Roster) -> None:
        """Refuse a supply that no simulation could keep up with, at these holding times."""


@dataclass(frozen=True)
class Media:
    """The ways in which a network can be run. It needs at least one of the two engines."""

    events: Simulation | None = None
    replicas: Sampling | None = None
    changes: Changes = field(default_factory=Changes)
    departure: str | None = None  # why its law is no product form after all
    against_replicas: str | None = None  # why it has no such engine, if that is another reason
