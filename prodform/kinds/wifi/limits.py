"""What the channels of a plan cannot give."""

from prodform.base.arrays import Floats
from prodform.exact.feasibility import EDGE, FEASIBLE, UNKNOWN, Feasibility, Headroom
from prodform.kinds.csma.limits import ConflictLimits
from prodform.kinds.wifi.planner import PlannedPoints
from prodform.medium.protocol import Conditions
from prodform.problem.population import Aims


class PlanLimits(ConflictLimits):
    """Goes by the room that was found when the channels were chosen."""

    graph: PlannedPoints

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Name the bottleneck, and the most that can be given, if the goals cannot be met."""
        room, aim = self.graph.room, self.graph.aim
        if room.at_most > EDGE:
            return FEASIBLE if room.at_least > 1 else UNKNOWN
        name = room.tightest[0]
        link = self.graph.names.index(name)
        if aim.goodput is None:
            most = f"an airtime of {aim.targets[link] * room.at_most:.3g}"
        else:
            most = f"{aim.goodput[link] * room.at_most:.3g} Mb/s"
        channels = "the best channels found" if aim.terms.allowed_channels else "these channels"
        otherwise = "" if aim.terms.allowed_channels else "give objective.allowed_channels, "
        reason = (
            f"on {channels}, room runs out {room.where}. The most that can be given is "
            f"{100 * room.at_most:.3g}% of each goal, which for {name} is {most}; lower the goals, "
            f"{otherwise}or set objective.fill = 0.8"
        )
        return Feasibility(False, reason, room.tightest, room.at_most)

    def headroom(self, targets: Floats, now: Conditions, deadline: float) -> Headroom:
        """Return the factor by which the goals could grow."""
        return self.graph.room
