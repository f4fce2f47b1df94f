"""802.11 links on the engine `events`. The simulator itself is in `slotted.py`."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from prodform.base.arrays import groups, offsets
from prodform.kinds.wifi.network import AccessPoints
from prodform.medium.protocol import Physics, Recipe
from prodform.problem.media import Simulation
from prodform.topology.partition import Part, balance


@dataclass(frozen=True)
class SlottedSimulation(Simulation):
    """Follows the links exchange by exchange, with slots and collisions."""

    links: AccessPoints

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return the slotted medium of some whole components."""
        from prodform.kinds.wifi.slotted import SlottedSimulator
        from prodform.kinds.wifi.slotted_kernel import Components

        links, members = self.links, part.members
        sizes = np.unique(links.components[members], return_counts=True)[1]
        graph = Components(*links.among(members), offsets(sizes))
        starts, radios_at = links.starts.of(members), links.radios_at(members)
        return partial(SlottedSimulator, graph, part, starts, radios_at, physics.of(members))

    def parts(self, shards: int) -> list[Part]:
        """Deal out whole components. Each one's links follow each other."""
        order = np.argsort(self.links.components, kind="stable")
        owner = balance(self.links.components, shards)[order] if shards > 1 else 0 * order
        return [Part(order[some], np.zeros(len(some), np.int8)) for some in groups(owner)]

    def further_starts(self) -> int:
        """Return how many more packings it takes until every link has been in one."""
        return self.links.starts.further_count
