"""Shortest paths between the nodes of a graph, in an order that no file's layout can change."""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.topology import limits

Pair = tuple[int, int]
_PER_HOP = 1e-9  # of the mean length: so a link of length 0 is a link, and fewer hops win a tie
_TIE = 1e-13  # relative


class Paths(NamedTuple):
    """For each connected pair its paths, shortest first, each as its nodes from the first on."""

    between: dict[Pair, list[list[int]]]
    ties: int  # pairs that have more than one shortest path


def shortest_paths(
    names: list[str], pairs: Ints, lengths: Floats | None, wanted: list[Pair], most: int
) -> Paths:
    """Without lengths, by hops. Ties go by node name, and both directions get the same paths."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, dijkstra

    by_name = np.array(sorted(range(len(names)), key=names.__getitem__))
    rank = np.argsort(by_name).astype(np.int32)
    weights = np.ones(len(pairs)) if lengths is None else lengths + _PER_HOP * (lengths.mean() or 1)
    tails, heads = np.concatenate([rank[pairs], rank[pairs[:, ::-1]]]).T
    weights = np.tile(weights, 2)
    matrix = csr_array((weights, (tails, heads)), (len(names),) * 2)
    matrix.sort_indices()
    by_root = defaultdict(list)
    for ends in wanted:
        by_root[int(min(rank[ends[0]], rank[ends[1]]))].append(ends)
    between, ties, hops = {}, 0, 0
    for root, group in by_root.items():
        distance, parent = dijkstra(matrix, indices=root, return_predecessors=True)
        parent = (breadth_first_order(matrix, root)[1] if lengths is None else parent).tolist()
        onward = distance[tails] + weights <= distance[heads] * (1 + _TIE)
        forks = (np.bincount(heads, onward, len(names)) > 1).tolist()
        for source, target in group:
            first = _back_to_root(parent, int(max(rank[source], rank[target])))
            if len(first) > 1:
                ties += any(forks[node] for node in first)
                found = [by_name[path].tolist() for path in _with_detours(matrix, first, most)]
                between[source, target] = [p if p[0] == source else p[::-1] for p in found]
                hops += sum(map(len, found)) - len(found)
        limits.require_within(hops, limits.CONFLICTS, "hops of routes", "use fewer demands")
    return Paths(between, ties)


def _back_to_root(parent: list[int], node: int) -> list[int]:
    path = [node]
    while parent[path[-1]] >= 0:
        path.append(parent[path[-1]])
    return path


def _with_detours(matrix: Any, first: list[int], most: int) -> list[list[int]]:
    if most == 1:
        return [first]
    from scipy.sparse.csgraph import yen

    parents = yen(matrix, first[-1], first[0], most, return_predecessors=True)[1]
    others = [_back_to_root(parent, first[0]) for parent in parents.tolist()]
    return [first, *(path for path in others if path != first)][:most]


class Router(NamedTuple):
    """Finds the routes of some classes anew, without any links that have failed."""

    names: list[str]  # of the nodes
    pairs: Ints  # the ends of each edge, which is one link, or under `duplex` two in a row
    lengths: Floats | None
    classes: list[Pair]
    most: int  # routes for each
    duplex: bool

    def link_ends(self) -> Ints:
        """Return the two nodes of each link."""
        if not self.duplex:
            return self.pairs
        return np.stack([self.pairs, self.pairs[:, ::-1]], axis=1).reshape(-1, 2)

    def as_links(self, paths: dict[Pair, list[list[int]]]) -> list[list[list[int]]]:
        """Return each class's paths as lists of links. A class that has none gets an empty list."""
        ends = self.link_ends().tolist()
        link_at = {(b, a): link for link, (a, b) in enumerate(ends)}
        link_at |= {(a, b): link for link, (a, b) in enumerate(ends)}
        return [
            [[link_at[hop] for hop in pairwise(path)] for path in paths.get(pair, [])]
            for pair in self.classes
        ]

    def routes(self, failed: Flags) -> list[list[list[int]]]:
        """Return each class's shortest routes over the other links."""
        up = ~failed[::2] if self.duplex else ~failed
        if not up.any():
            return self.as_links({})
        lengths = None if self.lengths is None else self.lengths[up]
        paths = shortest_paths(self.names, self.pairs[up], lengths, self.classes, self.most)
        return self.as_links(paths.between)
