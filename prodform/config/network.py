"""The [network] section."""

from pathlib import Path
from typing import Any

import numpy as np

from prodform.base.arrays import offsets
from prodform.config.schema import NetworkKeys, require_only
from prodform.config.values import Roster, number
from prodform.errors import InputError, bad_value, counted, listing, suggestion, within
from prodform.topology.conflicts import csma_network
from prodform.topology.generators import generate
from prodform.topology.geometry import disc_graph
from prodform.topology.graph import Graph, GraphBuilder
from prodform.topology.networks import Csma, Erlang, Loss, Network, ProductForm
from prodform.topology.readers.formats import read_graph
from prodform.topology.readers.node_link import read_topohub
from prodform.topology.readers.positions import read_positions
from prodform.topology.readers.text import read_bytes
from prodform.topology.readers.values import read_demands
from prodform.topology.routing import all_pairs, loss_network

_SOURCES = {
    "edges": {"edges", "nodes"},
    "file": {"file", "columns"},
    "positions": {"positions", "radius", "columns"},
    "generator": {"generator", "args"},
    "topohub": {"topohub"},
}
_COLUMNS = {
    "file": ("source", "target"),
    "positions": ("name", "x", "y", "z", "latitude", "longitude"),
}
_TIMING = {"kind", "mean_holding", "holding"}
_ROUTING = {"demand", "demand_scale", "capacity", "unit", "headroom"}


def build_network(keys: NetworkKeys, given: Csma | Loss | None) -> Network:
    if given is not None:
        require_only(keys, "network", _TIMING, "the network is already built")
        return given
    if keys.kind == "erlang":
        return _erlang(keys)
    if keys.kind == "product-form":
        return _product_form(keys)
    if keys.kind == "csma":
        return csma_network(_graph(keys, {"hops"}), keys.hops)
    if keys.links is None and keys.classes is None:
        return routed(_graph(keys, _ROUTING), keys)
    return _listed_classes(keys)


def _needed(keys: NetworkKeys, key: str) -> Any:
    if (value := getattr(keys, key)) is None:
        raise InputError(f"network.{key} is missing; this kind of network needs it")
    return value


def _graph(keys: NetworkKeys, meaning: set[str]) -> Graph:
    given = keys.given()
    sources = [key for key in _SOURCES if key in given or (key == "edges" and "nodes" in given)]
    if len(sources) != 1:
        found = listing(sources) or "none"
        raise InputError(f"network: give one of {listing(list(_SOURCES))}; this has {found}")
    source = sources[0]
    reason = f"a {keys.kind} network from `{source}` does not use this"
    require_only(keys, "network", _TIMING | _SOURCES[source] | meaning, reason)
    for role, column in keys.columns.items():
        if role not in _COLUMNS[source]:
            raise bad_value(f"network.columns.{role}", column, suggestion(role, _COLUMNS[source]))
    if keys.generator is not None:
        return generate(keys.generator, keys.args)
    if keys.topohub is not None:
        return read_topohub(keys.topohub)
    if keys.file is not None:
        with within(f"network.file = {keys.file!r}"):
            return read_graph(Path(keys.file), keys.columns)
    if keys.positions is not None:
        radius = _needed(keys, "radius")
        with within(f"network.positions = {keys.positions!r}"):
            positions = read_positions(read_bytes(Path(keys.positions)), keys.columns)
        with within(f"network.radius = {radius:g}"):
            return disc_graph(positions, radius)
    return _inline(keys.edges or [], keys.nodes or [])


def _inline(edges: list[list[str]], nodes: list[str]) -> Graph:
    builder = GraphBuilder()
    joined = [node for edge in edges for node in edge]
    for node in nodes if set(nodes) >= set(joined) else joined + nodes:
        builder.mention(node)
    for tail, head in edges:
        builder.join(tail, head)
    return builder.finish(declared_only=False)


def routed(graph: Graph, keys: NetworkKeys) -> Loss:
    if (keys.capacity is None) == (keys.headroom is None):
        raise InputError("network: give either `capacity` (a number or an attribute) or `headroom`")
    if keys.headroom is not None and "unit" in keys.given():
        raise bad_value("network.unit", keys.unit, "it divides `capacity`, not `headroom`")
    capacity = keys.capacity
    if capacity is not None and not isinstance(capacity, str):
        capacity = number("network.capacity", capacity)
    if isinstance(keys.demand, str):
        with within(f"network.demand = {keys.demand!r}"):
            demands = read_demands(read_bytes(Path(keys.demand)), graph.names, graph.notes)
    elif keys.demand is not None:
        demands = all_pairs(graph, number("network.demand", keys.demand))
    elif graph.demands is not None:
        demands = graph.demands
    else:
        raise InputError("the graph has no demands; give network.demand a number or a CSV file")
    scaled = [(source, target, amount * keys.demand_scale) for source, target, amount in demands]
    return loss_network(graph, scaled, capacity, keys.unit, keys.headroom)


def _listed_classes(keys: NetworkKeys) -> Loss:
    require_only(
        keys, "network", _TIMING | {"links", "classes"}, "`links` and `classes` say it all"
    )
    links, classes = _needed(keys, "links"), _needed(keys, "classes")
    if not classes:
        raise InputError("network.classes is empty; add a class")
    roster = Roster(list(links), [], "link")
    routes = []
    for name, calls in classes.items():
        key = f"network.classes.{name}"
        routes.append(roster.places(f"{key}.route", calls.route))
        if len(set(calls.route)) < len(calls.route):
            raise bad_value(f"{key}.route", calls.route, "name each link once")
        if calls.size > links[narrowest := min(calls.route, key=links.get)]:
            remedy = f"link {narrowest} holds only {links[narrowest]}; lower the size, or widen it"
            raise bad_value(f"{key}.size", calls.size, remedy)
    return Loss(
        list(classes),
        list(links),
        np.array(list(links.values())),
        offsets(np.array([len(route) for route in routes])),
        np.concatenate(routes),
        np.array([calls.size for calls in classes.values()]),
        np.array([calls.offered for calls in classes.values()], float),
    )


def _erlang(keys: NetworkKeys) -> Erlang:
    allowed = {"kind", "servers", "arrival_rate", "holding"}
    require_only(keys, "network", allowed, "an Erlang queue does not use this")
    return Erlang(["service"], _needed(keys, "servers"), _needed(keys, "arrival_rate"))


def _product_form(keys: NetworkKeys) -> ProductForm:
    require_only(keys, "network", {"kind", "A", "b", "moves"}, "a product form does not use this")
    rows = _needed(keys, "A")
    if len(rows) < 2 or not len(rows[0]) or any(len(row) != len(rows[0]) for row in rows):
        raise bad_value("network.A", rows, "give two or more rows, all of one length")
    A, b = np.array(rows, float), np.array([0] * len(rows) if keys.b is None else keys.b, float)
    if len(b) != len(A):
        raise bad_value("network.b", keys.b, f"give {len(A)} numbers, one per row of A")
    if max(abs(A).max(), abs(b).max()) > 1e12:
        raise InputError("network.A and network.b must stay within ±1e12")
    notes = []
    moved = (A - A[0]) / np.maximum(np.ptp(A, axis=0), 1e-300)
    if free := A.shape[1] - int(np.linalg.matrix_rank(moved.T @ moved, hermitian=True)):
        notes.append(
            f"warning: r is not identifiable; it can move in {counted(free, 'direction')} "
            "without changing π, because the columns of A and a constant are dependent"
        )
    moves = None if keys.moves is None else _moves(keys.moves, len(A))
    return ProductForm(list(map(str, range(A.shape[1]))), A, b, moves, notes=notes)


def _moves(pairs: list[list[int]], states: int) -> Any:
    import networkx as nx

    chain = nx.empty_graph(states)
    for pair in pairs:
        if not all(0 <= state < states for state in pair) or pair[0] == pair[1]:
            raise bad_value("network.moves", pair, f"join two states from 0 to {states - 1}")
        chain.add_edge(*pair)
    if cut_off := sorted(set(chain) - nx.node_connected_component(chain, 0)):
        raise InputError(
            f"network.moves: the chain is reducible, as state 0 cannot reach {listing(cut_off)}; "
            "add moves that connect them"
        )
    return np.array(chain.edges)


def as_settings(network: Csma | Loss) -> dict[str, Any]:
    """Inline keys that build this network again."""
    names = network.names
    if isinstance(network, Csma):
        return {
            "nodes": names,
            "edges": [[names[a], names[b]] for a, b in network.edges().tolist()],
        }
    routes = np.split(network.route, network.first[1:-1])
    classes = {
        name: {"route": [network.links[link] for link in route], "size": size}
        | ({} if np.isnan(offered) else {"offered": offered})
        for name, route, size, offered in zip(
            names, routes, network.size.tolist(), network.offered.tolist(), strict=True
        )
    }
    capacities = dict(zip(network.links, network.capacity.tolist(), strict=True))
    return {"links": capacities, "classes": classes}
