"""The choice of channels, as a problem: keep the heaviest clique on any one channel light.

Links that are all in range of each other, and whose channels all overlap, must share the air. So
the sum of their loads may not pass 1, and a plan with a lower *peak* of that sum has more room.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, groups, offsets
from prodform.kinds.wifi.spectrum import Spectrum
from prodform.topology import limits
from prodform.topology.networks import ConflictGraph

NONE = -1
_MOST_ENTRIES = 5_000_000  # of all cliques together; they take a minute to list


@dataclass(frozen=True)
class ChannelProblem:
    """The problem of giving each link a channel, so that the heaviest clique is light.

    A plan is an array with the place of each link's channel among those allowed.
    """

    cliques: Any  # sparse, with a row per maximal clique and a column per link
    bands: Flags  # a row per channel, and a column per maximal set of channels that all overlap
    load: Floats  # of each link on each channel; inf where it may not go
    given: Ints  # the channel in use; NONE if that is unknown or not allowed

    def loads(self, plan: Ints) -> Floats:
        """Return the load of each clique in each band."""
        link_load = self.load[np.arange(len(plan)), plan]
        return np.asarray(self.cliques @ (link_load[:, None] * self.bands[plan]))

    def peak(self, plan: Ints) -> float:
        """Return the load of the heaviest clique."""
        return float(self.loads(plan).max())

    def changes(self, plan: Ints) -> int:
        """Return how many links leave a channel that they could have kept."""
        return int(((self.given != NONE) & (plan != self.given)).sum())

    def components(self) -> Iterator[tuple[Ints, Self]]:
        """Yield the links of each part that can be planned by itself, and its problem."""
        from scipy.sparse import block_array
        from scipy.sparse.csgraph import connected_components

        links = len(self.given)
        label = connected_components(block_array([[None, self.cliques.T], [self.cliques, None]]))[1]
        for some, rows in zip(groups(label[:links]), groups(label[links:]), strict=True):
            within = self.cliques[rows][:, some]
            yield some, type(self)(within, self.bands, self.load[some], self.given[some])


def cliques_among(graph: ConflictGraph, links: Ints) -> Any:
    """Return the maximal cliques of these links, as `ChannelProblem` takes them."""
    import networkx as nx
    from scipy.sparse import csr_array

    found, entries = [], 0
    for clique in nx.find_cliques(nx.from_scipy_sparse_array(graph.adjacency()[links][:, links])):
        found.append(sorted(clique))
        entries += len(clique)
        remedy = "lower the radius, or leave out allowed_channels"
        limits.require_within(entries, _MOST_ENTRIES, "members of cliques", remedy)
    found.sort()  # networkx promises no order
    first = offsets(np.array(list(map(len, found))))
    return csr_array((np.ones(entries), np.concatenate(found), first), (len(found), len(links)))


def bands_of(options: Spectrum) -> Flags:
    """Return the maximal sets of these channels that all overlap each other."""
    low, high = options.edges
    starts = np.unique(low)
    covering = (low[:, None] <= starts) & (starts < high[:, None])
    loses_one = (covering[:, :-1] & ~covering[:, 1:]).any(axis=0)  # or the next set has them all
    return np.ascontiguousarray(covering[:, np.append(loses_one, True)])
