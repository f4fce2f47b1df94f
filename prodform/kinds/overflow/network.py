"""A loss network with overflow as plain data, from its keys."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from prodform.base.arrays import Ints
from prodform.kinds.loss import building, link_keys
from prodform.kinds.loss.network import Calls
from prodform.kinds.overflow.keys import OverflowKeys
from prodform.kinds.overflow.routes import OrderedRoutes
from prodform.topology import limits
from prodform.topology.graph import Graph


@dataclass(frozen=True, eq=False, repr=False)
class OverflowCalls(Calls):
    """A call takes the first of its class's routes that has room, and is lost only if none has."""

    overflow: bool = False  # a later keyword may still turn it on or off
    reserve: Ints | None = None  # on each link, for calls on their first route

    def routes_of(self, classes: Ints) -> OrderedRoutes:
        """Return the routes of these classes, with the room that a call needs on each link."""
        reserve = np.zeros_like(self.capacity) if self.reserve is None else self.reserve
        return OrderedRoutes.of(self, reserve, classes)

    @cached_property
    def routes(self) -> OrderedRoutes:
        """The routes of all classes."""
        return self.routes_of(np.arange(len(self)))


def build(keys: OverflowKeys) -> OverflowCalls:
    """Return the network that the keys describe."""
    return _with_overflow(building.build(keys), keys)


def on_graph(graph: Graph, keys: OverflowKeys) -> OverflowCalls:
    """Return a class for each demand, on the shortest routes of this graph."""
    return _with_overflow(building.on_graph(graph, keys), keys)


def adjusted(network: Calls, keys: OverflowKeys) -> OverflowCalls:
    """Return a network from Python, which may have no overflow yet, with what these keys set."""
    return _with_overflow(link_keys.adjusted(network, keys), keys)


def _with_overflow(network: Calls, keys: OverflowKeys) -> OverflowCalls:
    given, roster = keys.given(), link_keys.roster_of_links(network)
    changes: dict[str, Any] = {"overflow": keys.overflow} if "overflow" in given else {}
    if "reserve" in given:
        reserve = link_keys.by_link(roster, "network.reserve", keys.reserve, 0)
        valid = (reserve >= 0) & (reserve <= limits.CAPACITY) & (reserve % 1 == 0)
        roster.require("network.reserve", reserve, valid, "give a whole number of circuits, from 0")
        changes["reserve"] = reserve.astype(np.int64)
    return network.recast(OverflowCalls, account=roster.account, **changes)
