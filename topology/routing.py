"""From a graph and its demands to a loss network."""

import math
from collections import defaultdict

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, offsets
from prodform.errors import InputError, bad_value, counted, listing
from prodform.topology import limits
from prodform.topology.graph import Demand, Graph
from prodform.topology.networks import RoutedCalls, adjacency_lists

_ROUNDING = 1e-12  # so that 1.1 × 10 is 11 circuits, not 12


def all_pairs(graph: Graph, amount: float) -> list[Demand]:
    count = len(graph.names)
    pairs = count * (count - 1) // 2
    limits.require_within(pairs, limits.AGENTS, "classes", "list the demands in a CSV file")
    return [(a, b, amount) for a in range(count) for b in range(a + 1, count)]


def loss_network(
    graph: Graph,
    demands: list[Demand],
    capacity: float | str | None,
    unit: float = 1,
    headroom: float | None = None,
) -> RoutedCalls:
    """Each edge is a link, and each demand a class on a route of fewest hops."""
    pairs = graph.simple_edges()
    amounts = _merge(graph, demands)
    routes = _shortest_routes(graph, pairs, list(amounts))
    if lost := [ends for ends in amounts if ends not in routes]:
        between = listing(graph.edge_names(np.array(lost)))
        graph.notes.append(f"dropped {counted(len(lost), 'demand')} with no route: {between}")
    if not routes:
        raise InputError("no demand is above 0 and between connected nodes; check `demand`")
    classes = sorted(routes, key=lambda ends: (graph.names[ends[0]], graph.names[ends[1]]))
    first = offsets(np.array([len(routes[ends]) for ends in classes]))
    route = np.array([link for ends in classes for link in routes[ends]])
    offered = np.array([amounts[ends] for ends in classes])
    load = np.bincount(route, np.repeat(offered, np.diff(first)), len(pairs))
    links = graph.edge_names(pairs)
    if headroom is not None:
        circuits = np.ceil(headroom * load * (1 - _ROUNDING))
        remedy = "count the load in larger units, with a `demand_scale` below 1"
        limits.require_within(circuits.max(), limits.CAPACITY, "circuits on a link", remedy)
    else:
        named = isinstance(capacity, str)
        given = _attribute(graph, pairs, str(capacity), load > 0) if named else capacity
        circuits = _circuits(links, np.full(len(pairs), given, float), unit, load > 0, capacity)
    return RoutedCalls(
        graph.edge_names(np.array(classes)),
        links,
        np.clip(np.nan_to_num(circuits), 0, limits.CAPACITY).astype(np.int64),
        first,
        route,
        np.ones(len(classes), np.int64),
        offered,
        pairs,
        graph.positions,
        notes=graph.notes,
    )


def _merge(graph: Graph, demands: list[Demand]) -> dict[tuple[int, int], float]:
    amounts: dict[tuple[int, int], float] = defaultdict(float)
    proper = [(a, b, amount) for a, b, amount in demands if amount > 0 and a != b]
    for source, target, amount in proper:
        amounts[source, target] += amount
    graph.notes.append(f"read {counted(len(demands), 'demand')}")
    if idle := len(demands) - len(proper):
        graph.notes.append(f"dropped {counted(idle, 'demand')} of zero or from a node to itself")
    if repeats := len(proper) - len(amounts):
        graph.notes.append(f"added {counted(repeats, 'repeated demand')} to the first listed")
    if both := sum(a < b and (b, a) in amounts for a, b in amounts):
        graph.notes.append(
            f"kept both directions of {counted(both, 'pair')} as two classes on the same links"
        )
    return amounts


def _shortest_routes(
    graph: Graph, pairs: Ints, wanted: list[tuple[int, int]]
) -> dict[tuple[int, int], list[int]]:
    """Ties go by node name, so the routes do not depend on the order of a file."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    count = len(graph.names)
    rank = np.argsort(sorted(range(count), key=graph.names.__getitem__))
    first, neighbours = adjacency_lists(count, rank[pairs])
    matrix = csr_array((np.ones(len(neighbours)), neighbours, first.astype(np.int32)), (count,) * 2)
    link_at = {}
    for link, (a, b) in enumerate(rank[pairs].tolist()):
        link_at[a, b] = link_at[b, a] = link
    by_root = defaultdict(list)
    for ends in wanted:
        by_root[int(min(rank[ends[0]], rank[ends[1]]))].append(ends)
    routes, entries = {}, 0
    for root, group in by_root.items():
        parent = breadth_first_order(matrix, root)[1].tolist()
        for source, target in group:
            node, links = int(max(rank[source], rank[target])), []
            while parent[node] >= 0:
                links.append(link_at[node, parent[node]])
                node = parent[node]
            if links:
                routes[source, target] = links[::-1] if rank[source] == root else links
                entries += len(links)
        limits.require_within(entries, limits.CONFLICTS, "hops of routes", "use fewer demands")
    return routes


def _attribute(graph: Graph, pairs: Ints, name: str, used: Flags) -> Floats:
    """Parallel edges add up. Of two directions the smaller counts, as a call needs both."""
    values, needed = graph.numbers(name, "network.capacity"), set(map(tuple, pairs[used].tolist()))
    lacking = [
        e for e in np.flatnonzero(np.isnan(values)) if tuple(sorted(graph.edges[e])) in needed
    ]
    if text := graph.text_in(name, np.array(lacking, int)):
        raise bad_value("network.capacity", name, text)
    totals: dict[tuple[int, int], float] = defaultdict(float)
    for (a, b), value in zip(graph.edges.tolist(), values.tolist(), strict=True):
        totals[(a, b) if graph.directed or a < b else (b, a)] += value
    if len(totals) < len(graph.edges):
        graph.notes.append("added the capacities of parallel edges")
    ways = np.array(
        [[totals.get(ends, math.inf) for ends in ((a, b), (b, a))] for a, b in pairs.tolist()]
    )
    if uneven := int((np.isfinite(ways).all(axis=1) & (ways[:, 0] != ways[:, 1])).sum()):
        graph.notes.append(f"took the smaller direction's capacity on {counted(uneven, 'link')}")
    smaller: Floats = ways.min(axis=1)
    return smaller


def _circuits(
    links: list[str], given: Floats, unit: float, used: Flags, capacity: object
) -> Floats:
    circuits: Floats = np.floor(given / unit * (1 + _ROUNDING))
    for faulty, fault, remedy in (
        (np.isnan(given), "no capacity", "add it"),
        (given <= 0, "an installed capacity of 0 or less", "correct it"),
        (circuits < 1, "less than one circuit", "lower `unit`"),
        (circuits > limits.CAPACITY, f"over the limit of {limits.CAPACITY:,}", "raise `unit`"),
    ):
        if names := [links[link] for link in np.flatnonzero(faulty & used)]:
            raise bad_value(
                "network.capacity",
                capacity,
                f"routes cross {counted(len(names), 'link')} with {fault} ({listing(names)}); "
                f"{remedy}, give `capacity` a number, or use `headroom`",
            )
    return circuits
