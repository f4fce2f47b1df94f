"""A connected part of a graph, which stands for a smaller network of the same sort."""

from dataclasses import replace

import numpy as np

from prodform.base.arrays import Ints
from prodform.base.notes import Caution
from prodform.errors import InputError, counted
from prodform.topology.graph import Graph


def _chosen_nodes(graph: Graph, size: int, seed: int) -> Ints:
    """Return the nodes that are fewest hops from a random start."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    count = len(graph.names)
    joined = csr_array((np.ones(len(graph.edges), bool), tuple(graph.edges.T)), (count, count))
    component = connected_components(joined, directed=False)[1]
    reach = np.bincount(component)[component]
    order = np.random.default_rng(seed).permutation(count)
    if reach.max() >= size:
        start = order[reach[order] >= size][0]
        return np.asarray(breadth_first_order(joined, start, directed=False)[0][:size])

    ties = np.argsort(order)[: component.max() + 1]
    largest_first = np.lexsort((ties[component], -reach))
    last = component[largest_first[size - 1]]
    whole = largest_first[:size][component[largest_first[:size]] != last]
    start = order[component[order] == last][0]
    rest = breadth_first_order(joined, start, directed=False)[0][: size - len(whole)]
    graph.account.note(
        Caution(
            f"no connected part has over {counted(int(reach.max()), 'node')}, so the part of "
            f"{size:,} is made of the {len(set(component[whole])) + 1:,} largest"
        )
    )
    return np.concatenate([whole, rest])


def part_of(graph: Graph, size: int, seed: int) -> Graph:
    """Return a part with so many nodes, in the graph's own order, and all that is known of them."""
    if size > len(graph.names):
        raise InputError(f"the graph has {counted(len(graph.names), 'node')}, not {size:,}")
    nodes = np.sort(_chosen_nodes(graph, size, seed))
    number = np.full(len(graph.names), -1)
    number[nodes] = np.arange(size)
    within = graph.with_edges(np.flatnonzero((number[graph.edges] >= 0).all(axis=1)))
    demands = graph.demands and [
        (int(number[source]), int(number[target]), erlangs)
        for source, target, erlangs in graph.demands
        if min(number[source], number[target]) >= 0
    ]
    graph.account.note(f"took a part with {size:,} of {counted(len(graph.names), 'node')}")
    return replace(
        within,
        names=[graph.names[node] for node in nodes],
        edges=number[within.edges],
        positions=None if graph.positions is None else graph.positions[nodes],
        demands=demands,
        labels=None if graph.labels is None else [graph.labels[node] for node in nodes],
        node_attributes=graph.node_attributes.of(nodes),
        diagonal=None if graph.diagonal is None else graph.diagonal[nodes],
    )
