"""802.11 links on the engine `events`. The simulator itself is in `slotted.py`."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from prodform.base.arrays import groups, offsets
from prodform.keys.values import Roster
from prodform.kinds.wifi.keys import WifiChanges
from prodform.kinds.wifi.network import AccessPoints
from prodform.medium.protocol import Physics, Recipe
from prodform.problem.media import Changes, Simulation, Supply
from prodform.topology.partition import Part, balance

if TYPE_CHECKING:
    from prodform.kinds.wifi.slotted_kernel import Components

LOAD = "load"  # the inflow of Mb/s on offer to an access point
SATURATED = 1e4  # a load that no radio can carry


@dataclass(frozen=True)
class SlottedSimulation(Simulation):
    """Follows the links exchange by exchange, with slots and collisions."""

    links: AccessPoints

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return the slotted medium of some whole components."""
        from prodform.kinds.wifi.slotted import SlottedSimulator

        links, members, graph = self.links, part.members, self.components(part)
        starts, radios_at = links.starts.of(members), links.radios_at(members)
        return partial(SlottedSimulator, graph, part, starts, radios_at, physics.of(members))

    def components(self, part: Part) -> "Components":
        """Return the conflicts within a part, as the kernel takes them."""
        from prodform.kinds.wifi.slotted_kernel import Components

        sizes = np.unique(self.links.components[part.members], return_counts=True)[1]
        return Components(*self.links.among(part.members), offsets(sizes))

    def parts(self, shards: int) -> list[Part]:
        """Deal out whole components. Each one's links follow each other."""
        order = np.argsort(self.links.components, kind="stable")
        owner = balance(self.links.components, shards)[order] if shards > 1 else 0 * order
        return [Part(order[some], np.zeros(len(some), np.int8)) for some in groups(owner)]

    def further_starts(self) -> int:
        """Return how many more packings it takes until every link has been in one."""
        return self.links.starts.further_count


@dataclass(frozen=True)
class LoadChanges(Changes):
    """Lets the load on each access point change. At first each always has something to send."""

    elsewhere = {LOAD: "ns3"}
    links: int

    def supply(self) -> Supply:
        """Return loads that saturate."""
        return Supply(inflows={LOAD: np.full(self.links, SATURATED)})

    def changed(self, supply: Supply, change: WifiChanges, key: str, roster: Roster) -> Supply:
        """Return the supply with any new loads."""
        load = roster.values(f"{key}.load", change.load, supply.inflows[LOAD])
        roster.require(f"{key}.load", load, load >= 0, "give Mb/s, from 0")
        return Supply(inflows={LOAD: np.minimum(load, SATURATED)})
