"""What a graph of conflicts cannot give."""

from dataclasses import dataclass

from prodform.base.arrays import Floats
from prodform.exact.feasibility import Feasibility, Headroom
from prodform.kinds.csma import feasibility
from prodform.medium.protocol import Conditions
from prodform.problem.limits import Limits
from prodform.problem.population import Aims
from prodform.topology.networks import ConflictGraph

_HUB = 25  # neighbours; the r that a link needs grows with their number


@dataclass(frozen=True)
class ConflictLimits(Limits):
    """The limits on the airtime of links that take turns, whatever their medium."""

    graph: ConflictGraph
    channels: int = 1

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Test the targets against heavy cliques, and then by a linear programme."""
        return feasibility.assess(self.graph, self.channels, aims.targets, deadline)

    def headroom(self, targets: Floats, now: Conditions, deadline: float) -> Headroom:
        """Return the factor by which feasible targets could grow."""
        return feasibility.headroom(self.graph, self.channels, targets, deadline)


class LinkLimits(ConflictLimits):
    """The limits of ideal links, whose r has bounds by default."""

    def doubt_about_bounds(self) -> str | None:
        """Return a warning if the graph has a hub."""
        if self.graph.degree.max() >= _HUB:
            return "a link with many neighbours may need r beyond the bounds"
        return None
