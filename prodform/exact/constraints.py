"""Links and classes alike, as the whole-number vectors x ≥ 0 with usage · x ≤ capacity."""

from typing import Any, NamedTuple

import numpy as np

from prodform.base.arrays import Ints
from prodform.topology.networks import Csma, Loss


class Constraints(NamedTuple):
    usage: Any  # sparse, a column per agent
    capacity: Ints
    most: Ints  # of each agent alone

    def among(self, agents: Ints) -> "Constraints":
        usage = self.usage[:, agents]
        rows = np.unique(usage.indices)
        return Constraints(usage[rows].tocsc(), self.capacity[rows], self.most[agents])

    def column(self, agent: int) -> tuple[Ints, Ints]:
        entries = slice(self.usage.indptr[agent], self.usage.indptr[agent + 1])
        return self.usage.indices[entries], self.usage.data[entries]


def constraints_of(network: Csma | Loss) -> Constraints:
    from scipy.sparse import csc_array

    if isinstance(network, Loss):
        return Constraints(network.usage(), network.capacity, network.most_calls())
    edges = network.edges()
    entries = np.ones(edges.size, np.int64), (np.repeat(np.arange(len(edges)), 2), edges.ravel())
    usage = csc_array(entries, (len(edges), len(network)))
    return Constraints(usage, np.ones(len(edges), np.int64), np.ones(len(network), np.int64))
