"""The kind `csma`: ideal links that always have something to send."""

from dataclasses import replace

from prodform.agents.traits import LINK
from prodform.keys.sections import ChangeKeys, Section
from prodform.kinds.csma import network
from prodform.kinds.csma.exact import LinkSolver
from prodform.kinds.csma.keys import ADJUSTABLE, CsmaKeys
from prodform.kinds.csma.limits import LinkLimits
from prodform.kinds.csma.medium import LinkSampling, LinkSimulation
from prodform.kinds.csma.network import Links
from prodform.kinds.csma.outputs import LinkOutputs
from prodform.kinds.csma.present import LinkPresenter
from prodform.kinds.csma.tuning import LinkTuning
from prodform.objectives.target import Target
from prodform.objectives.utility import Utility
from prodform.problem.controls import Activities
from prodform.problem.kind import InPython, Kind
from prodform.problem.media import Media
from prodform.problem.population import Population
from prodform.problem.problem import Problem


def problem(links: Links, objective: Section | None) -> Problem:
    """Return the parts of ideal links."""
    # The blanks are those of the digests in stored checkpoints.
    fingerprint: list[object] = [links.first, links.neighbours, *[None] * 7]
    if links.channels > 1 or links.slot:
        fingerprint += [links.channels, links.slot]
    agents = Population(links.names, replace(LINK, channels=links.channels))
    return Problem(
        network=links,
        fingerprint=fingerprint,
        agents=agents,
        medium=Media(LinkSimulation(links), LinkSampling(links)),
        tuning=LinkTuning(links),
        exact=LinkSolver(links),
        limits=LinkLimits(links, links.channels),
        equipment=Activities(agents, most=1),
        outputs=LinkOutputs(links),
        presenter=LinkPresenter(),
    )


KIND = Kind(
    name="csma",
    keys=CsmaKeys,
    changes=ChangeKeys,
    objectives=(Target, Utility),
    build=network.build,
    problem=problem,
    presenters=(LinkPresenter(),),
    in_python=InPython(Links, network.on_graph, ADJUSTABLE, network.adjusted),
)
