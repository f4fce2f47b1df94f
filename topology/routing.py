"""From a graph and its demands to a loss network."""

import math
from collections import defaultdict
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.errors import InputError, bad_value, counted, listing
from prodform.topology import limits
from prodform.topology.account import DIRECTIONS
from prodform.topology.graph import Demand, Graph
from prodform.topology.networks import Choices, RoutedCalls
from prodform.topology.paths import Pair, Router, shortest_paths

NO_CAPACITY = "network: give either `capacity` (a number or an attribute) or `headroom`"
_ROUNDING = 1e-12  # so that 1.1 × 10 is 11 circuits, not 12


class Rules(NamedTuple):
    """The scenario keys, under the same names, that set a network's capacities and routes."""

    capacity: float | str | None
    unit: float = 1
    headroom: float | None = None
    routes: int = 1
    length: str | None = None
    duplex: bool = False


def all_pairs(graph: Graph, amount: float, both_ways: bool) -> list[Demand]:
    count = len(graph.names)
    pairs = count * (count - 1) // (1 if both_ways else 2)
    limits.require_within(pairs, limits.AGENTS, "classes", "list the demands in a CSV file")
    return [
        (a, b, amount) for a, b in (permutations if both_ways else combinations)(range(count), 2)
    ]


def loss_network(graph: Graph, demands: list[Demand], keys: Rules) -> RoutedCalls:
    """Return the loss network of a graph and its demands.

    Each edge is a link, or one each way, and each demand a class on its shortest routes.
    """
    pairs, amounts = graph.simple_edges(), _merge(graph, demands, keys.duplex)
    lengths = None if keys.length is None else least_of_edges(graph, pairs, keys.length, "length")
    paths = _paths(graph, pairs, lengths, list(amounts), keys)
    classes = sorted(paths, key=lambda pair: (graph.names[pair[0]], graph.names[pair[1]]))
    router = Router(graph.names, pairs, lengths, classes, keys.routes, keys.duplex)
    ends, choices = router.link_ends(), Choices.of(router.as_links(paths))
    (first, route), offered = choices.firsts(), np.array([amounts[pair] for pair in classes])
    load = np.bincount(route, np.repeat(offered, np.diff(first)), len(ends))
    links, used = graph.edge_names(ends), np.isin(np.arange(len(ends)), choices.route)
    if keys.headroom is not None:
        circuits, too_small = np.ceil(keys.headroom * load * (1 - _ROUNDING)), ""
        remedy = "count the load in larger units, with a `demand_scale` below 1"
        limits.require_within(circuits.max(), limits.CAPACITY, "circuits on a link", remedy)
    else:
        named = isinstance(keys.capacity, str)
        given = _attribute(graph, ends, used, keys) if named else keys.capacity or 0
        circuits, too_small = _circuits(links, np.full(len(ends), given, float), used, keys)
    return RoutedCalls(
        graph.edge_names(np.array(classes)), links,
        np.clip(np.nan_to_num(circuits), 0, limits.CAPACITY).astype(np.int64), first, route,
        np.ones(len(classes), np.int64), offered, ends, graph.positions, graph.names,
        choices if choices.counts.max() > 1 else None, too_small, router,
        account=graph.account,
    )  # fmt: skip


def _merge(graph: Graph, demands: list[Demand], duplex: bool) -> dict[tuple[int, int], float]:
    amounts: dict[tuple[int, int], float] = defaultdict(float)
    proper = [(a, b, amount) for a, b, amount in demands if amount > 0 and a != b]
    for source, target, amount in proper:
        amounts[source, target] += amount
    graph.account.note(f"read {counted(len(demands), 'demand')}")
    if idle := len(demands) - len(proper):
        graph.account.note(f"dropped {counted(idle, 'demand')} of zero or from a node to itself")
    if repeats := len(proper) - len(amounts):
        graph.account.note(f"added {counted(repeats, 'repeated demand')} to the first listed")
    if not duplex and (both := sum(a < b and (b, a) in amounts for a, b in amounts)):
        graph.account.note(
            f"kept both directions of {counted(both, 'pair')} as two classes on the same links"
        )
    return amounts


def _paths(
    graph: Graph, pairs: Ints, lengths: Floats | None, wanted: list[Pair], keys: Rules
) -> dict[Pair, list[list[int]]]:
    paths, ties = shortest_paths(graph.names, pairs, lengths, wanted, keys.routes)
    if lost := [ends for ends in wanted if ends not in paths]:
        between = listing(graph.edge_names(np.array(lost)))
        graph.account.note(f"dropped {counted(len(lost), 'demand')} with no route: {between}")
    if not paths:
        raise InputError("no demand is above 0 and between connected nodes; check `demand`")
    if ties:
        hint = "; network.length would choose by distance" if keys.length is None else ""
        graph.account.note(
            f"{ties:,} of {counted(len(paths), 'shortest route')} were ties, decided by name{hint}"
        )
    return paths


def least_of_edges(graph: Graph, pairs: Ints, name: str, what: str) -> Floats:
    """Return an attribute for each pair. Of parallel edges and directions, the least counts.

    `what` is the key of [network] that names the attribute.
    """
    key, noun = f"network.{what}", what.removeprefix("link_")
    values, least = graph.numbers(name, key), np.full(len(graph.edges), np.nan)
    if text := graph.text_in(name, np.flatnonzero(np.isnan(values))):
        raise bad_value(key, name, text)
    np.fmin.at(least, graph.first_edges(np.sort(graph.edges, axis=1)), values)
    least = least[graph.first_edges(pairs)]
    if lacking := graph.edge_names(pairs[~(np.isfinite(least) & (least >= 0))]):
        raise bad_value(key, name, f"give {listing(lacking)} a {noun} of 0 or more")
    return least


def _attribute(graph: Graph, ends: Ints, used: Flags, keys: Rules) -> Floats:
    """Return each link's capacity, from the attribute of edges that `capacity` names.

    Parallel edges add up. Of two directions the smaller counts, unless each is a link.
    """
    name, needed = str(keys.capacity), set(map(tuple, np.sort(ends[used], axis=1).tolist()))
    values = graph.numbers(name, "network.capacity")
    graph.account.use(DIRECTIONS)
    lacking = [
        e for e in np.flatnonzero(np.isnan(values)) if tuple(sorted(graph.edges[e])) in needed
    ]
    if text := graph.text_in(name, np.array(lacking, int)):
        raise bad_value("network.capacity", name, text)
    totals: dict[tuple[int, int], float] = defaultdict(float)
    for (a, b), value in zip(graph.edges.tolist(), values.tolist(), strict=True):
        totals[(a, b) if graph.directed or a < b else (b, a)] += value
    if len(totals) < len(graph.edges):
        graph.account.note("added the capacities of parallel edges")
    ways = np.array(
        [[totals.get(way, math.inf) for way in ((a, b), (b, a))] for a, b in ends.tolist()]
    )
    if keys.duplex:
        return np.where(np.isinf(ways[:, 0]), ways[:, 1], ways[:, 0])
    if uneven := int((np.isfinite(ways).all(axis=1) & (ways[:, 0] != ways[:, 1])).sum()):
        graph.account.note(f"took the smaller direction's capacity on {counted(uneven, 'link')}")
    smaller: Floats = ways.min(axis=1)
    return smaller


def _circuits(links: list[str], given: Floats, used: Flags, keys: Rules) -> tuple[Floats, str]:
    """Return the circuits, and what is wrong with them unless they are to be added to."""
    circuits: Floats = np.floor(given / keys.unit * (1 + _ROUNDING))
    if keys.capacity is None:
        return circuits, NO_CAPACITY
    for faulty, fault, remedy, mendable in (
        (np.isnan(given), "no capacity", "add it", False),
        (
            circuits > limits.CAPACITY,
            f"over the limit of {limits.CAPACITY:,}",
            "raise `unit`",
            False,
        ),
        (given <= 0, "an installed capacity of 0 or less", "correct it", (given[used] >= 0).all()),
        (circuits < 1, "less than one circuit", "lower `unit`", True),
    ):
        if names := [links[link] for link in np.flatnonzero(faulty & used)]:
            error = bad_value(
                "network.capacity",
                keys.capacity,
                f"routes cross {counted(len(names), 'link')} with {fault} ({listing(names)}); "
                f"{remedy}, give `capacity` a number, or use `headroom`",
            )
            if mendable:
                return circuits, str(error)
            raise error
    return circuits, ""
