"""Ideal links on the two engines. What needs numba is imported late, so `check` starts quickly."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from prodform.kinds.csma.channels import ChannelSampler, ChannelSimulator, sampled_reading
from prodform.kinds.csma.network import Links
from prodform.medium.protocol import Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.problem.media import Reader, Sampling, Simulation
from prodform.topology.partition import Part, cut_with_ghosts, repeated


@dataclass(frozen=True)
class LinkSimulation(Simulation):
    """Follows one plain link per channel, summed by link if there are several."""

    links: Links

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return the simulator of a part and its ghosts."""
        from prodform.kinds.csma.events import CsmaSimulator

        links, channels = self.links, self.links.channels
        physics = physics.of(np.repeat(part.members, channels))
        part = part.repeated(channels)
        lists, starts = links.activities.among(part.members), links.starts.of(part.members)
        each = partial(CsmaSimulator, *lists, part, starts, physics)
        return each if channels == 1 else partial(ChannelSimulator, each, channels)

    def parts(self, shards: int) -> list[Part]:
        """Cut the graph, and give each part ghosts of the links around it."""
        return cut_with_ghosts(self.links, min(shards, len(self.links)))

    def further_starts(self) -> int:
        """Return how many more packings it takes until every link has been in one."""
        return self.links.starts.further_count


@dataclass(frozen=True)
class LinkSampling(Sampling):
    """Samples one plain link per channel, summed by link if there are several."""

    links: Links

    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return the sampler of the whole graph."""
        from prodform.kinds.csma.replicas import CsmaSampler, conflicts_for_kernel, sweep_order

        links, channels = self.links, self.links.channels
        order = repeated(of_links := sweep_order(links), channels)
        conflicts = conflicts_for_kernel(*links.activities.among(order))
        each = partial(CsmaSampler, order, conflicts, links.starts.of(order), sensing)
        return each if channels == 1 else partial(ChannelSampler, each, channels, of_links)

    def reader(self) -> Reader:
        """Return the share of copies in which each link sends, and in which it is blocked."""
        return Reader(partial(sampled_reading, channels=self.links.channels))

    def further_starts(self) -> int:
        """Return how many more packings it takes until every link has been in one."""
        return self.links.starts.further_count
