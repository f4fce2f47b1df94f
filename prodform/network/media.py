"""The abilities to be run: one for each engine, and one to be restarted in more ways."""

from abc import abstractmethod
from typing import ClassVar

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

    def reading_of(self, means: Floats) -> Reading:
        """Return the reading for its sampler's sums, averaged over sweeps and copies."""
        return Reading(*means)


class MayHidePhases(Network):
    """A network that could have a phase to which none of the three legs' starts leads."""

    @abstractmethod
    def further_starts(self) -> int:
        """Return how many more starts its media have. Each agent is active in some start."""


def further_starts_of(network: Network) -> int:
    """Return the number of any network's starts beyond those of the legs."""
    return network.further_starts() if isinstance(network, MayHidePhases) else 0
