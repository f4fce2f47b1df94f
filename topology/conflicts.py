"""From a graph to who conflicts with whom."""

from dataclasses import replace

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import InputError, counted, listing, within
from prodform.topology import limits
from prodform.topology.account import Account
from prodform.topology.attributes import Attributes
from prodform.topology.graph import Graph
from prodform.topology.networks import ConflictGraph, Ends, adjacency_lists


def links_in_range(graph: Graph, hops: int | None = None) -> ConflictGraph:
    """Return who would conflict on one channel. Each node is a link; with `hops`, each edge is."""
    pairs = graph.simple_edges()
    if not graph.names or (hops and not len(pairs)):
        raise InputError(f"the graph has no {'edges' if hops else 'nodes'}, so there are no agents")
    names, labels, positions, attributes = (
        graph.names,
        graph.labels,
        graph.positions,
        graph.node_attributes,
    )
    if hops is not None:
        if idle := len(names) - len(np.unique(pairs)):
            graph.account.note(f"left out {counted(idle, 'node')} with no edge")
        labels = labels and [Ends(labels[a], labels[b]) for a, b in pairs.tolist()]
        positions = None if positions is None else positions[pairs].mean(axis=1)
        attributes = Attributes(graph.attributes).of(graph.first_edges(pairs), "edge")
        names, pairs = graph.edge_names(pairs), _nearby_edges(len(names), pairs, hops)
    lists = adjacency_lists(len(names), pairs)
    return ConflictGraph(
        names,
        *lists,
        positions,
        graph.geographic,
        labels=labels,
        account=graph.account,
        attributes=attributes,
    )


def channels_in(links: ConflictGraph, column: str) -> Floats:
    """Return each link's channel, or nan, from the attribute with this name."""
    with within(f"network.columns.channel = {column!r}"):
        channels = links.attributes.numbers(column, links.names)
    links.account.use(links.attributes.item(column))
    return channels


def on_channels(links: ConflictGraph, channels: Floats, spacing: float) -> ConflictGraph:
    """Return the links with only those conflicts whose channels are less than `spacing` apart."""
    pairs = _overlapping(links.edges(), channels, links.names, spacing, links.account)
    first, neighbours = adjacency_lists(len(links), pairs)
    return replace(links, first=first, neighbours=neighbours)


def _overlapping(
    pairs: Ints, channels: Floats, names: list[str], spacing: float, account: Account
) -> Ints:
    if lacking := [names[link] for link in np.flatnonzero(np.isnan(channels))]:
        raise InputError(f"there is no channel for {listing(lacking)}; add one for each")
    if not spacing % 1 and (odd := [names[link] for link in np.flatnonzero(channels % 1)]):
        raise InputError(f"give {listing(odd)} one whole number, and a row for each radio")
    used = np.unique(channels)
    numbered_from_0 = np.array_equal(used, np.arange(len(used))) and len(used) > 1
    if not numbered_from_0 and (unknown := [names[link] for link in np.flatnonzero(channels <= 0)]):
        account.note(
            Caution(
                f"channel {used[0]:g}, of {listing(unknown)}, usually means automatic or unknown, "
                "but was taken as a channel of its own; give the channel in use"
            )
        )
    near = np.abs(channels[pairs[:, 0]] - channels[pairs[:, 1]]) < spacing * (1 - 1e-9)
    apart = f"less than {spacing:g} apart" if spacing != 1 else "the same"
    account.note(f"kept {counted(int(near.sum()), 'conflict')} whose channels are {apart}")
    return pairs[near]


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
