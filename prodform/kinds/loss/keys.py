"""The keys of a loss network, and the routes and capacities that they give."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from prodform.base.arrays import Floats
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
from prodform.topology.networks import Choices, RoutedCalls
from prodform.topology.readers.text import read_bytes
from prodform.topology.readers.values import read_demands
from prodform.topology.routing import NO_CAPACITY, Routing, all_pairs, loss_network

ROUTING = {"demand", "demand_scale", "capacity", "unit", "headroom", "sheet"} | {
    "routes",
    "length",
    "duplex",
}
_MOST_ROUTES = 16
Route = Annotated[list[Name], Field(min_length=1)]


class CallClass(Section):
    """A class that is listed."""

    route: Route | None = None
    routes: Annotated[list[Route], Field(min_length=1, max_length=_MOST_ROUTES)] | None = None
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
    routes: Annotated[Whole, Field(ge=1, le=_MOST_ROUTES)] = 1
    length: str | None = None
    duplex: bool = False


class LossChanges(ChangeKeys):
    """The load per class, and the capacity per link."""

    per_agent = {"offered", "capacity"}
    offered: PerAgent = None
    capacity: PerAgent = None


class RoutingKeys(Section):
    """A goal is only reported on."""

    per_agent = {"blocking"}
    blocking: PerAgent = None


class CapacityKeys(Section):
    """The goal of each class."""

    per_agent = {"blocking"}
    blocking: PerAgent = 0.01


def blocking_goals(given: Any, roster: Roster) -> Floats:
    """1 for a fixed class, which any blocking meets."""
    goals = roster.values("objective.blocking", given, roster.unless_fixed)
    valid = roster.fixed | ((goals >= 1e-9) & (goals < 1))
    roster.require("objective.blocking", goals, valid, "give a share below 1, such as 0.01 for 1%")
    return np.where(roster.fixed, 1, goals)


def routed(graph: Graph, keys: LossKeys) -> RoutedCalls:
    if keys.capacity is not None and keys.headroom is not None:
        raise InputError(NO_CAPACITY)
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
        demands = all_pairs(graph, number("network.demand", keys.demand), keys.duplex)
    elif graph.demands is not None:
        demands = graph.demands
    else:
        raise InputError("the graph has no demands; give network.demand a number or a file")
    scaled = [(source, target, amount * keys.demand_scale) for source, target, amount in demands]
    return loss_network(
        graph,
        scaled,
        Routing(capacity, keys.unit, keys.headroom, keys.routes, keys.length, keys.duplex),
    )


def listed_classes(keys: LossKeys) -> RoutedCalls:
    allowed = {*NetworkKeys.model_fields, "links", "classes"}
    keys.require_only("network", allowed, "`links` and `classes` say it all")
    links, classes = keys.needed("links"), keys.needed("classes")
    if not classes:
        raise InputError("network.classes is empty; add a class")
    roster = Roster(list(links), [], "link")
    routes, too_small = [], ""
    for name, calls in classes.items():
        key = f"network.classes.{name}"
        routes.append(_listed_routes(key, calls, roster))
        narrowest = [min(own, key=links.get) for own in calls.routes or [calls.route]]
        if calls.size > links[best := max(narrowest, key=links.get)]:
            remedy = f"link {best} holds only {links[best]}; lower the size, or widen it"
            too_small = too_small or str(bad_value(f"{key}.size", calls.size, remedy))
    choices = Choices.of(routes)
    return RoutedCalls(
        list(classes), list(links), np.array(list(links.values())), *choices.firsts(),
        np.array([calls.size for calls in classes.values()]),
        np.array([calls.offered for calls in classes.values()], float),
        choices=choices if choices.counts.max() > 1 else None, too_small=too_small,
    )  # fmt: skip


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
