"""Links with packets on the engine `events`, and changes of their arrivals."""

from dataclasses import dataclass
from functools import partial

from prodform.base.arrays import Floats
from prodform.keys.values import Roster
from prodform.kinds.csma.medium import LinkSimulation
from prodform.kinds.packets.keys import PacketChanges
from prodform.kinds.packets.network import ARRIVALS, PacketLinks, arrivals_from
from prodform.medium.protocol import Physics, Recipe
from prodform.problem.media import Changes, Supply
from prodform.problem.population import Aims
from prodform.topology.partition import Part

_QUEUE_MEMORY = 10  # holding times; the schedule's unit, since queues change slowly
_MOST_ARRIVALS = 1000  # per transmission


@dataclass(frozen=True)
class PacketSimulation(LinkSimulation):
    """Follows ideal links, each with its queue."""

    links: PacketLinks

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return the simulator of a part and its ghosts."""
        from prodform.kinds.packets.events import PacketSimulator

        members, traffic = part.members, self.links.traffic
        graph = *self.links.among(members), part, self.links.starts.of(members)
        queues = traffic.buffer[members], traffic.dummy
        return partial(PacketSimulator, *graph, physics.of(members), *queues)

    def time_unit(self, holding: Floats, aims: Aims) -> float:
        """Return several holding times."""
        return _QUEUE_MEMORY * super().time_unit(holding, aims)


@dataclass(frozen=True)
class ArrivalChanges(Changes):
    """Lets the arrivals change."""

    at_first: Floats

    def supply(self) -> Supply:
        """Return the arrivals before any change."""
        return Supply(inflows={ARRIVALS: self.at_first})

    def changed(self, supply: Supply, change: PacketChanges, key: str, roster: Roster) -> Supply:
        """Return the arrivals after a change. Links that it leaves out keep theirs."""
        before = supply.inflows[ARRIVALS]
        arrivals = arrivals_from(f"{key}.arrivals", change.arrivals, before, roster)
        return supply._replace(inflows={ARRIVALS: arrivals})

    def require_bearable(self, supply: Supply, holding: Floats, roster: Roster) -> None:
        """Refuse a flood. Each packet is simulated, so a mistaken unit would make a run endless."""
        arrivals = supply.inflows[ARRIVALS]
        remedy = f"that is over {_MOST_ARRIVALS:,} packets per transmission; check the unit of time"
        roster.require("arrivals", arrivals, arrivals * holding <= _MOST_ARRIVALS, remedy)
