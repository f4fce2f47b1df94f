"""From a graph to who conflicts with whom."""

import numpy as np

from prodform.base.arrays import Ints
from prodform.errors import InputError, counted
from prodform.topology import limits
from prodform.topology.graph import Graph
from prodform.topology.networks import ConflictGraph, Ends, adjacency_lists


def csma_network(graph: Graph, hops: int | None = None) -> ConflictGraph:
    """Each node is an agent; with `hops`, each edge is."""
    pairs = graph.simple_edges()
    if not graph.names or (hops and not len(pairs)):
        raise InputError(f"the graph has no {'edges' if hops else 'nodes'}, so there are no agents")
    if hops is None:
        lists = adjacency_lists(len(graph.names), pairs)
        return ConflictGraph(
            graph.names, *lists, graph.positions, labels=graph.labels, notes=graph.notes
        )
    if idle := len(graph.names) - len(np.unique(pairs)):
        graph.notes.append(f"left out {counted(idle, 'node')} with no edge")
    own = graph.labels
    return ConflictGraph(
        graph.edge_names(pairs),
        *adjacency_lists(len(pairs), _nearby_edges(len(graph.names), pairs, hops)),
        None if graph.positions is None else graph.positions[pairs].mean(axis=1),
        labels=None if own is None else [Ends(own[a], own[b]) for a, b in pairs.tolist()],
        notes=graph.notes,
    )


def _nearby_edges(nodes: int, pairs: Ints, hops: int) -> Ints:
    """The pairs of edges within `hops` of each other in the line graph."""
    from scipy.sparse import csr_array, triu

    remedy = "lower `hops`, or use a sparser graph"
    limits.require_within(len(pairs), limits.AGENTS, "agents", remedy)
    rows = np.repeat(np.arange(len(pairs)), 2)
    touches = csr_array((np.ones(len(rows), bool), (rows, pairs.ravel())), (len(pairs), nodes))
    degree = np.bincount(pairs.ravel(), minlength=nodes)
    near = touches
    for hop in range(hops):
        # Summed degrees count each edge at most twice, and each conflict is seen from both sides.
        limits.require_within((near @ degree).sum() / 4, limits.CONFLICTS, "conflicts", remedy)
        reached = near @ touches.T
        if hop + 1 == hops or (wider := reached @ touches).nnz == near.nnz:
            break
        near = wider
    return np.column_stack(triu(reached, 1).nonzero())
