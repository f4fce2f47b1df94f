"""Cutting a network into the parts that shards simulate."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Ints, groups, ragged_rows
from prodform.topology.networks import ConflictGraph, RoutedCalls

_GHOST_DEPTHS = (16, 12, 8)
_ALWAYS_CHEAP = 2000  # links; a shard this small may copy as much as it likes
_PATCH = 2048


class Part(NamedTuple):
    """`members` are a shard's own agents and its ghosts, in an order that all shards share."""

    members: Ints
    distance: Ints  # hops from the shard's own agents, so 0 for those

    @property
    def own(self) -> Ints:
        """The members that are not ghosts."""
        return np.compress(self.distance == 0, self.members)

    def repeated(self, times: int) -> "Part":
        """Where each agent stands for so many activities in a row."""
        return Part(repeated(self.members, times), np.repeat(self.distance, times))


def whole(agents: int) -> Part:
    """Return the one part that holds so many agents, in their own order."""
    return Part(np.arange(agents), np.zeros(agents, np.int8))


def repeated(agents: Ints, times: int) -> Ints:
    """Return the numbers of these agents' activities, where each has so many in a row."""
    return np.ravel(agents[:, None].astype(np.int64) * times + np.arange(times))


def loss_components(network: RoutedCalls) -> Ints:
    """A label per class. Classes with different labels never meet."""
    from scipy.sparse import block_array
    from scipy.sparse.csgraph import connected_components

    usage = network.usage()
    labels = connected_components(block_array([[None, usage.T], [usage, None]]))[1]
    return np.unique(labels[: len(network)], return_inverse=True)[1]


def balance(components: Ints, shards: int) -> Ints:
    """Give each component, largest first, to the emptiest shard."""
    sizes = np.bincount(components)
    shard_of = np.empty(len(sizes), np.int64)
    loads = [(0, shard) for shard in range(shards)]
    for component in np.argsort(-sizes, kind="stable"):
        load, shard = loads[0]
        shard_of[component] = shard
        heapq.heapreplace(loads, (load + int(sizes[component]), shard))
    return shard_of[components]


def compact_order(network: ConflictGraph) -> Ints:
    """An order in which any few thousand successive links form a patch, which suits the cache.

    Breadth-first search gives thin fronts. Those are gathered into bands, and each band is then
    searched along its length.
    """
    count = len(network)
    if count <= _PATCH:
        return np.arange(count)
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    graph = network.adjacency()
    band = np.empty(count, np.int32)
    band[reverse_cuthill_mckee(graph, True)] = np.arange(count) // math.isqrt(count * _PATCH)
    graph = graph.copy()
    graph.data[np.repeat(band, network.degree) != band[network.neighbours]] = 0
    graph.eliminate_zeros()
    order: Ints = reverse_cuthill_mckee(graph, True)
    return np.take(order, np.argsort(band[order], kind="stable"))


def cut_with_ghosts(network: ConflictGraph, shards: int) -> list[Part]:
    """At most `shards` parts: one where the graph has no small cut."""
    order = compact_order(network)
    if shards > 1:
        owners = groups(_assign(network, shards))
        for depth in _GHOST_DEPTHS:
            parts = [_with_ghosts(network, agents, depth, order) for agents in owners]
            if max(len(part.members) for part in parts) <= max(0.9 * len(order), _ALWAYS_CHEAP):
                return parts
    return [Part(order, np.zeros(len(order), np.int8))]


def _assign(network: ConflictGraph, shards: int) -> Ints:
    from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

    graph = network.adjacency()
    owner = balance(connected_components(graph)[1], shards)
    if np.bincount(owner).max() <= 1.1 * len(network) / shards:
        return owner
    # Halve again and again, each time along a front of a breadth-first search.
    pending = [(np.arange(len(network)), range(shards))]
    while pending:
        links, owners = pending.pop()
        owner[links], half = owners.start, len(owners) // 2
        if half and len(links):
            links = links[reverse_cuthill_mckee(graph[links][:, links], True)]
            cut = len(links) * half // len(owners)
            pending += [(links[:cut], owners[:half]), (links[cut:], owners[half:])]
    return owner


def _with_ghosts(network: ConflictGraph, agents: Ints, depth: int, order: Ints) -> Part:
    distance = np.full(len(network), -1, np.int8)
    ring = agents
    for hops in range(depth + 1):
        distance[ring] = hops
        touched = network.neighbours[ragged_rows(network.first, ring)[1]]
        ring = np.unique(touched[distance[touched] < 0])
    members = order[distance[order] >= 0]
    return Part(members, distance[members])
