"""A queueing network on the engine `events`."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from prodform.base.arrays import Floats
from prodform.kinds.queueing import formulas
from prodform.kinds.queueing.estimates import as_if_open
from prodform.kinds.queueing.network import Stations
from prodform.medium.protocol import Physics, Recipe
from prodform.problem.media import Simulation
from prodform.problem.population import Aims
from prodform.topology.partition import Part


@dataclass(frozen=True)
class StationSimulation(Simulation):
    """Follows each customer from station to station."""

    stations: Stations

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a simulator of the whole network."""
        from prodform.kinds.queueing.events import QueueSimulator

        return partial(QueueSimulator, self.stations, physics.seed)

    def time_unit(self, holding: Floats, aims: Aims) -> float:
        """Return the longest that a station takes to forget its number: variance / throughput."""
        stations = self.stations
        load, throughput = as_if_open(stations, aims)
        variance = formulas.variance(
            np.minimum(load, stations.servers * (1 - 1e-6)), stations.servers
        )
        if stations.customers:
            variance = variance * np.maximum(1 - variance / variance.sum(), 1e-12)
        return float(np.maximum(variance / throughput, load / throughput / stations.servers).max())
