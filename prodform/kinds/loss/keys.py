"""The keys of a loss network, and the routes and capacities that they give."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from prodform.base.arrays import offsets
from prodform.errors import InputError, bad_value, within
from prodform.keys.graphs import GraphKeys, sheet_of
from prodform.keys.sections import (
    ChangeKeys,
    Count,
    Name,
    NetworkKeys,
    PerAgent,
    Positive,
    Section,
    Whole,
)
from prodform.keys.values import Roster, number
from prodform.topology import limits
from prodform.topology.graph import Graph
from prodform.topology.networks import RoutedCalls
from prodform.topology.readers.text import read_bytes
from prodform.topology.readers.values import read_demands
from prodform.topology.routing import all_pairs, loss_network

ROUTING = {"demand", "demand_scale", "capacity", "unit", "headroom", "sheet"}


class CallClass(Section):
    """A class that is listed."""

    route: Annotated[list[Name], Field(min_length=1)]
    size: Count = 1
    offered: Positive | None = None


class LossKeys(GraphKeys):
    """Links and classes are listed, or come from a graph and its demands."""

    paths, rivals = {"demand"}, {"capacity", "headroom"}
    links: dict[str, Annotated[Whole, Field(ge=0, le=limits.CAPACITY)]] | None = None
    classes: dict[str, CallClass] | None = None
    demand: Any = None
    demand_scale: Positive = 1
    capacity: Any = None
    unit: Positive = 1
    headroom: Positive | None = None


class LossChanges(ChangeKeys):
    """The load per class, and the capacity per link."""

    paths = {"offered", "capacity"}
    offered: PerAgent = None
    capacity: PerAgent = None


def routed(graph: Graph, keys: LossKeys) -> RoutedCalls:
    if (keys.capacity is None) == (keys.headroom is None):
        raise InputError("network: give either `capacity` (a number or an attribute) or `headroom`")
    if keys.headroom is not None and "unit" in keys.given():
        raise bad_value("network.unit", keys.unit, "it divides `capacity`, not `headroom`")
    capacity = keys.capacity
    if capacity is not None and not isinstance(capacity, str):
        capacity = number("network.capacity", capacity)
    if isinstance(keys.demand, str):
        with within(f"network.demand = {keys.demand!r}"):
            data = read_bytes(Path(keys.demand))
            demands = read_demands(data, graph.names, sheet_of(keys, "demand"), graph.notes)
    elif keys.demand is not None:
        demands = all_pairs(graph, number("network.demand", keys.demand))
    elif graph.demands is not None:
        demands = graph.demands
    else:
        raise InputError("the graph has no demands; give network.demand a number or a file")
    scaled = [(source, target, amount * keys.demand_scale) for source, target, amount in demands]
    return loss_network(graph, scaled, capacity, keys.unit, keys.headroom)


def listed_classes(keys: LossKeys) -> RoutedCalls:
    allowed = {*NetworkKeys.model_fields, "links", "classes"}
    keys.require_only("network", allowed, "`links` and `classes` say it all")
    links, classes = keys.needed("links"), keys.needed("classes")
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
    return RoutedCalls(
        list(classes),
        list(links),
        np.array(list(links.values())),
        offsets(np.array([len(route) for route in routes])),
        np.concatenate(routes),
        np.array([calls.size for calls in classes.values()]),
        np.array([calls.offered for calls in classes.values()], float),
    )
