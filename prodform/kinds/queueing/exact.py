"""The methods that calculate a queueing network."""

from dataclasses import dataclass

import numpy as np

from prodform.base.arrays import Floats
from prodform.exact.model import Methods, Model
from prodform.kinds.queueing import formulas
from prodform.kinds.queueing.estimates import as_if_open
from prodform.kinds.queueing.network import Stations
from prodform.medium.protocol import Conditions
from prodform.messages.reading import Reading
from prodform.problem.population import Aims
from prodform.problem.solver import Solver


@dataclass(frozen=True)
class StationSolver(Solver):
    """Has one exact method for a closed network, and one for an open one."""

    stations: Stations

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return the convolution algorithm if it is closed, and Jackson's theorem if open."""
        stations = self.stations

        def jackson(r: Floats) -> Reading:
            means = formulas.mean_number(stations.visits * np.exp(r), stations.servers)
            return Reading(means, starts=stations.visits)

        def convolution() -> Model:
            from prodform.kinds.queueing.convolution import convolution

            return convolution(stations.customers, stations.visits, stations.servers, budget)

        return {"convolution": convolution} if stations.customers else {"jackson": lambda: jackson}

    def first_guess(self, aims: Aims) -> Floats:
        """Return the r at which each station, taken alone, would meet its target."""
        return np.asarray(np.log(np.divide(*as_if_open(self.stations, aims))))
