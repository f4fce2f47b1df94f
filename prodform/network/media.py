"""The abilities to be run: one for each engine, and one to be restarted in more ways."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from prodform.base.arrays import Floats
from prodform.medium.protocol import Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.messages.reading import Reading
from prodform.network.core import Aims, Network
from prodform.topology.partition import Part, whole


class Simulated(Network):
    """A network that the engine `events` can follow in time."""

    @abstractmethod
    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return the recipe for one of `parts`. It is sent to a shard, so it should be small."""

    def parts(self, shards: int) -> list[Part]:
        """Return at most this many parts. A simulator of a part with ghosts must be `Shardable`."""
        return [whole(len(self))]

    def time_unit(self, holding: Floats, aims: Aims) -> float:
        """Return a typical holding time, by which the schedule's periods are scaled."""
        return float(np.max(holding))

    def require_room(self, occupancy: Floats) -> None:
        """Refuse now, if the simulator would outgrow a limit at about these occupancies."""


class Reader(NamedTuple):
    """Makes a reading of a sampler's sums, averaged over sweeps and copies. Each pack gets one."""

    read: Callable[[Floats], Reading]
    is_local: bool = (
        True  # an agent's reading needs only its own sums, so any share of them will do
    )


class Sampled(Network):
    """A network whose long-run law the engine `replicas` can sample."""

    update_cost: ClassVar[float] = 1.0  # against a link's; a dearer kind is given up on sooner

    @property
    def against_sampling(self) -> str | None:
        """Why the engine cannot have this network after all, if there is a reason."""
        return None

    @abstractmethod
    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return the recipe for its sampler, which also counts blocking if agents are `sensing`."""

    def reader(self) -> Reader:
        """Return how its sampler's sums become a reading. Here they are its fields, in order."""
        return Reader(_as_fields)


def _as_fields(means: Floats) -> Reading:
    return Reading(*means)


class MayHidePhases(Network):
    """A network that could have a phase to which none of the three legs' starts leads."""

    @abstractmethod
    def further_starts(self) -> int:
        """Return how many more starts its media have. Each agent is active in some start."""


def further_starts_of(network: Network) -> int:
    """Return the number of any network's starts beyond those of the legs."""
    return network.further_starts() if isinstance(network, MayHidePhases) else 0
