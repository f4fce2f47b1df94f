"""What traffic links can carry, and what delays they can reach."""

import numpy as np

from prodform.base.arrays import Floats
from prodform.errors import listing
from prodform.exact.feasibility import FEASIBLE, Feasibility, Headroom
from prodform.kinds.csma import feasibility
from prodform.kinds.csma.limits import LinkLimits
from prodform.kinds.packets.backlog import Backlog
from prodform.kinds.packets.delay import Delay, least_delay
from prodform.kinds.packets.network import ARRIVALS, PacketLinks
from prodform.objectives.target import Target
from prodform.objectives.utility import Utility
from prodform.problem.limits import Demands


class PacketLimits(LinkLimits):
    """The limits of ideal links, which must also carry their packets whatever they aim for."""

    traffic_in_words = "arrivals"
    graph: PacketLinks

    def overload(self, demands: Demands, deadline: float) -> Feasibility:
        """Test the arrivals against the capacity region, and any goals against a link alone."""
        found = self._within_capacity(self._airtime_needed(demands), deadline)
        if found.feasible is False:
            assert found.factor is not None
            what = "arrivals"
            if isinstance(demands.aim, Backlog) and self.graph.traffic.dummy:
                what = "arrivals and their margin"
            reason = (
                f"the links are overloaded: the {what} of {listing(found.at_fault, 12)} need "
                f"{1 / found.factor:.1%} of the airtime that those can share; multiply the "
                f"arrivals by less than {found.factor:.4g}"
            )
            return found._replace(reason=reason)
        if too_soon := self._goals_below_least_delay(demands):
            return too_soon
        if found.feasible:
            return found._replace(reason="the arrivals lie within what the links can carry")
        return found

    def room_for_traffic(self, demands: Demands, deadline: float) -> Headroom | None:
        """Return the factor by which the arrivals could grow."""
        needed = self._airtime_needed(demands)
        return feasibility.headroom(self.graph, 1, needed, deadline) if needed.any() else None

    def _airtime_needed(self, demands: Demands) -> Floats:
        """A link with a buffer can meet a goal by dropping packets, but not keep up with them."""
        aim, now, traffic = demands.aim, demands.now, self.graph.traffic
        airtime = now.inflows[ARRIVALS] * now.holding
        if isinstance(aim, Backlog):
            return np.asarray(airtime * (1 + aim.margin * (traffic.dummy & ~demands.fixed)))
        may_drop = np.isfinite(traffic.buffer) & isinstance(aim, Target | Utility | Delay)
        return np.where(may_drop, 0, airtime)

    def _within_capacity(self, airtime: Floats, deadline: float) -> Feasibility:
        links = self.graph
        if (most := float(airtime.max())) >= 1:  # the test of targets takes them to be below 1
            shrunk = feasibility.headroom(links, 1, airtime / (2 * most * len(links)), deadline)
            factor = shrunk.at_most / (2 * most * len(links))
            return Feasibility(False, "", shrunk.tightest, factor)
        return feasibility.assess(links, 1, airtime, deadline) if most else FEASIBLE

    def _goals_below_least_delay(self, demands: Demands) -> Feasibility | None:
        aim, now, arrivals = demands.aim, demands.now, demands.now.inflows[ARRIVALS]
        if not isinstance(aim, Delay):
            return None
        least = least_delay(self.graph.traffic, arrivals, now.holding, demands.law)
        if not len(short := np.flatnonzero((aim.goal <= least) & (arrivals > 0) & ~demands.fixed)):
            return None
        names = [self.graph.names[link] for link in short]
        reason = (
            f"the goals of {listing(names)} are below what a link could reach alone; for "
            f"{names[0]} that least delay is {least[short[0]]:.4g}, so raise its goal"
        )
        return Feasibility(False, reason, names)
