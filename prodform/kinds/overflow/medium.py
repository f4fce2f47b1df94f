"""A network with overflow on the engine `events`."""

from dataclasses import dataclass, replace
from functools import partial

from prodform.base.arrays import Floats, Ints
from prodform.kinds.loss.medium import CallSimulation
from prodform.kinds.overflow.network import OverflowCalls
from prodform.medium.protocol import Physics, Recipe
from prodform.topology import limits
from prodform.topology.partition import Part, loss_components


@dataclass(frozen=True)
class OverflowSimulation(CallSimulation):
    """Follows each call over whichever of its routes has room."""

    network: OverflowCalls

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a simulator of the classes of this part."""
        from prodform.kinds.overflow.events import OverflowSimulator

        classes = part.members
        routes = self.network.routes_of(classes), self.network.most_routes
        return partial(OverflowSimulator, *routes, classes, physics.of(classes))

    def components(self) -> Ints:
        """Return a label for each class, which joins all of its routes."""
        routes = self.network.routes
        first = routes.first[routes.first_route]
        return loss_components(replace(self.network, first=first, route=routes.links))

    def further_starts(self) -> int:
        """Return enough for every route to have had a call."""
        from prodform.kinds.loss.starts import further_starts

        routes = self.network.routes
        return further_starts(routes.first, routes.links, routes.size, self.network.capacity)

    def require_room(self, occupancy: Floats) -> None:
        """Refuse more calls in progress than the simulator can hold, on any routes."""
        limits.require_few_calls(min(occupancy.sum(), self.network.capacity.sum()))
