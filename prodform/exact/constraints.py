"""Links and classes alike, as the whole-number vectors x ≥ 0 with usage · x ≤ capacity."""

from typing import Any, NamedTuple

import numpy as np

from prodform.base.arrays import Ints


class Constraints(NamedTuple):
    """The states that a network allows."""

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
