"""From the keys of a loss network to its routes and capacities."""

import os

import numpy as np

from prodform.errors import InputError, bad_value, within
from prodform.keys.graphs import GraphKeys, graph_from, sheet_of
from prodform.keys.sections import (
    NetworkKeys,
)
from prodform.keys.values import Roster, number
from prodform.kinds.loss.keys import LISTING, CallClass, LossKeys
from prodform.kinds.loss.link_keys import with_link_keys
from prodform.kinds.loss.network import Calls
from prodform.topology.account import DEMANDS
from prodform.topology.graph import Graph
from prodform.topology.networks import Choices
from prodform.topology.readers.source import Source
from prodform.topology.readers.values import read_demands
from prodform.topology.routing import NO_CAPACITY, Rules, all_pairs, least_of_edges, loss_network


def build(keys: LossKeys) -> Calls:
    """Return the classes that are listed, or that a graph's demands come to."""
    if keys.links is None and keys.classes is None:
        meaning = keys.keys_beyond(GraphKeys) - LISTING | {"sheet"}
        return on_graph(graph_from(keys, meaning), keys)
    return _listed_classes(keys)


def on_graph(graph: Graph, keys: LossKeys) -> Calls:
    """Return a class for each demand, on the shortest routes of this graph."""
    if keys.capacity is not None and keys.headroom is not None:
        raise InputError(NO_CAPACITY)
    if keys.headroom is not None and "unit" in keys.given():
        raise bad_value("network.unit", keys.unit, "it divides `capacity`, not `headroom`")
    capacity = keys.capacity
    if capacity is not None and not isinstance(capacity, str):
        capacity = number("network.capacity", capacity)
    if isinstance(keys.demand, str):
        with within(f"network.demand = {keys.demand!r}"):
            source = Source.named(keys.demand, sheet_of(keys, "demand"))
            demands, account = read_demands(source, graph.names, keys.demand_scale)
        graph.account.include(account.of_file(source.path, "demand"))
    elif keys.demand is not None:
        demands = all_pairs(graph, number("network.demand", keys.demand), keys.duplex)
    elif graph.demands is not None:
        demands = graph.demands
        graph.account.use(DEMANDS)
    else:
        raise InputError("the graph has no demands; give network.demand a number or a file")
    scaled = [(a, b, amount * keys.demand_scale) for a, b, amount in demands]
    rules = Rules(capacity, keys.unit, keys.headroom, keys.routes, keys.length, keys.duplex)
    routed, cost = loss_network(graph, scaled, rules), None
    if isinstance(keys.link_cost, str) and not os.path.isabs(keys.link_cost):  # an attribute
        assert routed.router
        of_edges = least_of_edges(graph, routed.router.pairs, keys.link_cost, "link_cost")
        cost = of_edges.repeat(2 if keys.duplex else 1)
    return with_link_keys(routed.recast(Calls, link_cost=cost), keys, cost_is_read=cost is not None)


def _listed_classes(keys: LossKeys) -> Calls:
    allowed = {*NetworkKeys.model_fields, *keys.of_links, *LISTING}
    keys.require_only("network", allowed, "`links` and `classes` say it all")
    links, classes = keys.needed("links"), keys.needed("classes")
    if not classes:
        raise InputError("network.classes is empty; add a class")
    roster = Roster(list(links), noun="link")
    routes, too_small = [], ""
    for name, calls in classes.items():
        key = f"network.classes.{name}"
        routes.append(_listed_routes(key, calls, roster))
        narrowest = [min(route, key=links.get) for route in calls.routes or [calls.route]]
        if calls.size > links[best := max(narrowest, key=links.get)]:
            remedy = f"link {best} holds only {links[best]}; lower the size, or widen it"
            too_small = too_small or str(bad_value(f"{key}.size", calls.size, remedy))
    choices = Choices.of(routes)
    network = Calls(
        list(classes), list(links), np.array(list(links.values())), *choices.firsts(),
        np.array([calls.size for calls in classes.values()]),
        np.array([calls.offered for calls in classes.values()], float),
        choices=choices if choices.counts.max() > 1 else None, too_small=too_small,
    )  # fmt: skip
    return with_link_keys(network, keys)


def _listed_routes(key: str, calls: CallClass, roster: Roster) -> list[list[int]]:
    if calls.route and calls.routes:
        raise InputError(f"{key}: give either `route` or `routes`")
    key, routes = (
        (f"{key}.routes", calls.routes) if calls.routes else (f"{key}.route", [calls.route or []])
    )
    for route in routes:
        if not route:
            raise InputError(f"{key} is missing; add the links that its calls use")
        if len(set(route)) < len(route):
            raise bad_value(key, route, "name each link once")
    if len(set(map(frozenset, routes))) < len(routes):
        raise bad_value(key, routes, "list each route once")
    return [roster.places(key, route) for route in routes]
