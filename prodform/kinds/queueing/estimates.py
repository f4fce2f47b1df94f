"""Rough figures of a queueing network, from taking each station alone."""

import numpy as np

from prodform.base.arrays import Floats
from prodform.kinds.queueing import formulas
from prodform.kinds.queueing.network import Stations
from prodform.problem.population import Aims


def as_if_open(stations: Stations, aims: Aims) -> tuple[Floats, Floats]:
    """Return the loads and the throughputs at which stations, taken alone, meet their aims."""
    targets, fixed, start = aims
    demands, flow = stations.visits * np.exp(np.clip(start, -100, 100)), 1.0
    wanted = formulas.load_for(np.where(fixed, 1, targets), stations.servers)
    if stations.customers and fixed.any():
        left = max(stations.customers - targets.sum(), 1e-3)
        flow = formulas.flow_for(left, demands[fixed], stations.servers[fixed])
    elif stations.customers:
        flow = np.exp(np.log(wanted / demands).mean())
    return np.where(fixed, flow * demands, wanted), flow * stations.visits
