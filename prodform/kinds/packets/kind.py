"""The kind `csma` with `arrivals`: ideal links whose packets wait in queues."""

from dataclasses import replace

from prodform.agents.traits import LINK
from prodform.keys.sections import Section
from prodform.kinds.csma import kind as ideal
from prodform.kinds.csma.keys import ADJUSTABLE
from prodform.kinds.packets import network
from prodform.kinds.packets.backlog import Backlog
from prodform.kinds.packets.delay import Delay
from prodform.kinds.packets.exact import PacketSolver
from prodform.kinds.packets.keys import OF_PACKETS, PacketChanges, PacketKeys
from prodform.kinds.packets.limits import PacketLimits
from prodform.kinds.packets.medium import ArrivalChanges, PacketSimulation
from prodform.kinds.packets.network import SILENT_WHEN_EMPTY, PacketLinks
from prodform.kinds.packets.outputs import PacketOutputs, UntunedDelays
from prodform.kinds.packets.present import PacketPresenter
from prodform.kinds.packets.tuning import PacketTuning
from prodform.objectives.target import Target
from prodform.objectives.utility import Utility
from prodform.problem.kind import InPython, Kind, Variant
from prodform.problem.media import Media
from prodform.problem.population import Population
from prodform.problem.problem import Problem


def problem(links: PacketLinks, objective: Section | None) -> Problem:
    """Return the parts of links with packets."""
    traffic, saturated = links.traffic, ideal.problem(links, objective)
    return Problem(
        network=links,
        fingerprint=[*saturated.fingerprint, traffic.arrivals, traffic.buffer, traffic.dummy],
        agents=Population(links.names, replace(LINK, traced="queue")),
        medium=Media(
            PacketSimulation(links),
            changes=ArrivalChanges(traffic.arrivals),
            departure=None if traffic.dummy else SILENT_WHEN_EMPTY,
            against_replicas="replicas have no real time for packets to arrive and wait in",
        ),
        tuning=PacketTuning(links),
        exact=PacketSolver(links),
        limits=PacketLimits(links),
        baseline=UntunedDelays(links),
        outputs=PacketOutputs(links),
        presenter=PacketPresenter(),
    )


KIND = Kind(
    name="csma",
    variant=Variant(
        switches=("arrivals",),
        needs="network.arrivals",
        refusals={"mac": "802.11 links are saturated, and these have packets; remove it"},
    ),
    keys=PacketKeys,
    changes=PacketChanges,
    objectives=(Target, Utility, Backlog, Delay),
    build=network.build,
    problem=problem,
    presenters=(PacketPresenter(),),
    in_python=InPython(PacketLinks, network.on_graph, ADJUSTABLE | OF_PACKETS, network.adjusted),
)
