"""The stations of a closed queueing network, from a graph."""

from collections.abc import Iterator

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, offsets
from prodform.errors import InputError, bad_value, counted, listing, within
from prodform.keys.graphs import graph_from
from prodform.kinds.queueing.keys import QueueKeys
from prodform.kinds.queueing.network import ROUNDED, Stations, connected
from prodform.topology import limits
from prodform.topology.account import DIAGONAL, DIRECTIONS, Concern, Item
from prodform.topology.attributes import Attributes
from prodform.topology.graph import Graph
from prodform.topology.networks import adjacency_lists

_HEADINGS = {
    "rate": r"(service)?rate|mu|μ|speed",
    "servers": r"(n|num|numberof)?servers?|machines|c",
}
_DEFAULTS = {"rate": "the rate 1", "servers": "one server"}
_INFINITE = {"inf", "infinite", "infinity", "∞"}
_TIMES = r"(mean)?(service|processing|process)time|service|arrivals?(rate)?|lambda"
_NO_CHANCE = r"(edge)?id|label|name|key|source|target|.*(dist|distance|length|km)"


def of_graph(keys: QueueKeys) -> tuple[Stations, Floats | None]:
    """Return a station for each node, and the positions of the nodes."""
    graph = graph_from(keys, {"customers", "directed"})
    named = {role: str(keys.columns[role]) for role in keys.column_roles if keys.columns.get(role)}
    count = len(graph.names)
    if keys.directed or "chance" in named:
        first, onward, chance = _moves_along_arrows(graph, named.get("chance"))
    else:
        first, onward = adjacency_lists(count, graph.simple_edges())
        chance = 1 / np.repeat(np.diff(first), np.diff(first))
    graph.account.note(*_concerns_of(graph, named))
    stations = Stations(
        names=graph.names,
        customers=keys.needed("customers"),
        servers=_servers(graph, named.get("servers")),
        rates=_rates(graph, named.get("rate")),
        arrivals=np.zeros(count),
        first=first,
        onward=onward,
        chance=chance,
        labels=graph.labels,
        account=graph.account,
        attributes=graph.node_attributes,
    )
    return connected(stations), graph.positions


def _arrows(graph: Graph, values: Floats) -> tuple[Ints, Floats]:
    """Return the graph's arrows, and the value of each.

    An edge of a graph that is declared undirected leads both ways.
    """
    if graph.directed or graph.listed_one_way:
        return graph.edges, values
    proper = graph.edges[:, 0] != graph.edges[:, 1]
    return np.vstack([graph.edges, graph.edges[proper, ::-1]]), np.append(values, values[proper])


def _moves_along_arrows(graph: Graph, name: str | None) -> tuple[Ints, Ints, Floats]:
    """Return the routing, as `first`, `onward` and `chance` of `Stations`.

    The edges' attribute `name` has the chances. Without it, a customer takes each arrow out of a
    station equally often.
    """
    from scipy.sparse import coo_array

    count, values = len(graph.names), np.ones(len(graph.edges))
    if name is not None:
        values = graph.numbers(name, "network.columns.chance")
        if len(faulty := np.flatnonzero(~(values >= 0))):
            edges = listing(graph.edge_names(graph.edges[faulty]))
            remedy = graph.text_in(name, faulty) or f"give {edges} a chance of 0 or more"
            raise bad_value("network.columns.chance", name, remedy)
    arrows, values = _arrows(graph, values)
    if graph.diagonal is not None:
        loops = np.flatnonzero(graph.diagonal)
        arrows = np.vstack([arrows, np.column_stack([loops, loops])])
        values = np.append(values, np.ones(len(loops)) if name is None else graph.diagonal[loops])
    moves = coo_array((values, arrows.T), (count, count)).tocsr()
    moves.eliminate_zeros()
    totals = moves.sum(axis=1)
    if name is not None and len(wrong := np.flatnonzero(np.abs(totals - 1) > ROUNDED)):
        fault = f"those from {graph.names[wrong[0]]} sum to {totals[wrong[0]]:.4g}, and must to 1"
        raise bad_value("network.columns.chance", name, fault)
    graph.account.use(DIRECTIONS, DIAGONAL)
    graph.account.note(f"read {counted(count, 'node')} and {counted(moves.nnz, 'arrow')}")
    degree = np.diff(moves.indptr)
    return offsets(degree), moves.indices.astype(np.int64), moves.data / totals.repeat(degree)


def _per_station(graph: Graph, attributes: Attributes, role: str, name: str) -> Floats:
    with within(f"network.columns.{role} = {name!r}"):
        values = attributes.numbers(name, graph.names)
        if lacking := [graph.names[node] for node in np.flatnonzero(np.isnan(values))]:
            raise InputError(f"there is no value for {listing(lacking)}; add one for each")
    graph.account.use(attributes.item(name))
    return values


def _require(valid: Flags, graph: Graph, role: str, name: str, what: str) -> None:
    if faulty := [graph.names[node] for node in np.flatnonzero(~valid)]:
        raise bad_value(f"network.columns.{role}", name, f"give {listing(faulty)} {what}")


def _rates(graph: Graph, name: str | None) -> Floats:
    if name is None:
        return np.ones(len(graph.names))
    rates = _per_station(graph, graph.node_attributes, "rate", name)
    _require((rates >= 1e-10) & (rates <= 1e10), graph, "rate", name, "a rate from 1e-10 to 1e10")
    return rates


def _servers(graph: Graph, name: str | None) -> Floats:
    if name is None:
        return np.ones(len(graph.names))
    stand_in = limits.CAPACITY + 1  # since attributes hold only finite numbers
    attributes = Attributes(
        {
            title: [stand_in if str(v).strip().casefold() in _INFINITE else v for v in values]
            for title, values in graph.node_attributes.items()
        }
    )
    servers = _per_station(graph, attributes, "servers", name)
    valid = (servers >= 1) & (servers <= stand_in) & (servers % 1 == 0)
    _require(valid, graph, "servers", name, 'a whole number from 1, or "infinite"')
    return np.where(servers == stand_in, np.inf, servers)


def _concerns_of(graph: Graph, named: dict[str, str]) -> Iterator[Concern]:
    """Yield a concern for each thing in the graph that may matter and is not used.

    Without keys, each node is one server of rate 1, whose customers pick any neighbour.
    """
    attributes = graph.node_attributes
    for role, pattern in _HEADINGS.items():
        for title in attributes.matching(pattern) if role not in named else ():
            effect = f"the attribute {title!r} is not used, so each station has {_DEFAULTS[role]}"
            yield Concern.of(
                attributes.item(title), effect, f'columns = {{ {role} = "{title}" }} uses it'
            )
    for title in attributes.matching(_TIMES) if "rate" not in named else ():
        remedy = "`columns.rate` takes a rate, and `stations` takes arrivals"
        yield Concern.of(attributes.item(title), f"the attribute {title!r} is not used", remedy)

    no_chances = set(Attributes(graph.attributes).matching(_NO_CHANCE))
    for title in sorted(graph.attributes.keys() - no_chances) if "chance" not in named else ():
        values = graph.values_of(title)
        if np.isfinite(values).all() and (values >= 0).all() and len(np.unique(values)) > 1:
            effect = (
                f"the edges' {title!r} is not used as routing probabilities, so customers choose "
                "evenly between neighbours"
            )
            yield Concern.of(
                Item("edge", title), effect, f'columns = {{ chance = "{title}" }} uses it'
            )
    if graph.has_diagonal:
        effect = "the diagonal is not used, so no customer goes straight back to its station"
        yield Concern.of(DIAGONAL, effect, "`directed = true` or `columns.chance` uses it")
    if _arrows_matter(graph):
        effect = "the directions of the edges are not used, so customers go both ways"
        yield Concern.of(DIRECTIONS, effect, "`directed = true` follows them")


def _arrows_matter(graph: Graph) -> bool:
    """Return whether ignoring the directions of the edges deserves a concern.

    A plain list may well mean undirected edges, unless its arrows lead from all nodes to all.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if not (graph.directed or graph.listed_one_way) or not graph.has_one_way_edges:
        return False
    arrows = coo_array((np.ones(len(graph.edges)), graph.edges.T), (len(graph.names),) * 2)
    is_one_ring = len(graph.edges) == len(graph.names)  # which has the same visits either way
    circulates = connected_components(arrows, connection="strong")[0] == 1
    return bool(circulates and not is_one_ring) or not graph.listed_one_way
