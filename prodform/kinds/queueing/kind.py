"""The kind `queueing`: π(n) ∝ ∏ (visits × e^r)^n / ∏ min(k, servers), over stations and k ≤ n.

Each station is an agent, and its occupancy is its mean number of customers.
"""

from dataclasses import replace

import numpy as np

from prodform.keys.sections import Section
from prodform.kinds.queueing.exact import StationSolver
from prodform.kinds.queueing.graph import of_graph
from prodform.kinds.queueing.keys import QueueKeys
from prodform.kinds.queueing.limits import StationLimits
from prodform.kinds.queueing.medium import StationSimulation
from prodform.kinds.queueing.network import Stations, listed
from prodform.kinds.queueing.outputs import StationOutputs
from prodform.kinds.queueing.present import StationPresenter
from prodform.kinds.queueing.tuning import StationTuning, traits_of
from prodform.objectives.target import Target
from prodform.problem.kind import Kind
from prodform.problem.media import Media
from prodform.problem.population import Population
from prodform.problem.problem import Problem


def build(keys: QueueKeys) -> Stations:
    """Return the stations that are listed, or that are the nodes of a graph."""
    if keys.stations is not None:
        return listed(keys, keys.stations)
    stations, positions = of_graph(keys)
    return replace(stations, positions=positions)


def problem(stations: Stations, objective: Section | None) -> Problem:
    """Return the parts of a queueing network."""
    service = stations.customers, stations.servers, stations.rates, stations.arrivals
    return Problem(
        network=stations,
        fingerprint=[*service, stations.first, stations.onward, stations.chance],
        agents=Population(stations.names, traits_of(stations), untuned_r=-np.log(stations.rates)),
        medium=Media(StationSimulation(stations)),
        tuning=StationTuning(stations),
        exact=StationSolver(stations),
        limits=StationLimits(stations),
        outputs=StationOutputs(stations),
        presenter=StationPresenter(),
    )


KIND = Kind(
    name="queueing",
    keys=QueueKeys,
    objectives=(Target,),
    build=build,
    problem=problem,
    presenters=(StationPresenter(),),
)
