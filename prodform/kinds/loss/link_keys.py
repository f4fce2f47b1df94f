"""The keys that say more of a loss network's links, once those and their routes are known."""

import os
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.errors import bad_value, listing
from prodform.keys.values import Roster
from prodform.kinds.loss.keys import EACH, LossKeys
from prodform.topology import limits
from prodform.topology.networks import RoutedCalls
from prodform.topology.outages import together, with_failed

Calls = TypeVar("Calls", bound=RoutedCalls)


def _roster_of_links(network: RoutedCalls) -> Roster:
    """An edge may be named from either end, unless that names another link."""
    backwards = {}
    if (nodes := network.nodes) is not None and network.ends is not None:
        ends = enumerate(network.ends.tolist())
        backwards = {f"{nodes[b]}-{nodes[a]}": link for link, (a, b) in ends}
    return Roster(network.links, list(network.notes), "link", aliases=backwards)


def _by_link(roster: Roster, key: str, given: Any, default: float) -> Floats:
    if isinstance(given, str) and not os.path.isabs(given):
        raise bad_value(key, given, "there is no such file; give a number, or a table by link")
    return roster.values(key, given, default)


def _after_failures(network: Calls, given: list[str], roster: Roster) -> Calls:
    if EACH in given and EACH not in network.links:
        remedy = f"that is for `sweep --vary network.failed={EACH}`; here, name the links"
        raise bad_value("network.failed", given, remedy)
    failed = np.zeros(len(network.links), bool)
    failed[roster.places("network.failed", given)] = True
    after = with_failed(network, failed)
    if after.outage is None:
        return after
    if len(set(together(network))) < len(failed):
        roster.notes.append("both directions of a link fail together")
    if cut_off := listing([after.names[k] for k in np.flatnonzero(after.outage.cut_off)]):
        roster.notes.append(Caution(f"these classes are cut off, and lose every call: {cut_off}"))
    empty = np.setdiff1d(after.all_routes().route, after.outage.intact.route)
    empty = empty[after.capacity[empty] == 0]
    if len(empty) and not after.too_small:
        names = listing([after.links[link] for link in empty])
        roster.notes.append(Caution(f"the new routes cross links that have no circuits: {names}"))
    return after


def with_link_keys(network: Calls, keys: LossKeys, cost_is_read: bool = False) -> Calls:
    """Return the network with those of the keys that are given. Costs may be from a graph."""
    given, roster = keys.given(), _roster_of_links(network)
    changes: dict[str, Any] = {
        key: getattr(keys, key) for key in ("overflow", "module") if key in given
    }
    if "reserve" in given:
        reserve = _by_link(roster, "network.reserve", keys.reserve, 0)
        valid = (reserve >= 0) & (reserve <= limits.CAPACITY) & (reserve % 1 == 0)
        roster.require("network.reserve", reserve, valid, "give a whole number of circuits, from 0")
        changes["reserve"] = reserve.astype(np.int64)
    if "link_cost" in given and not cost_is_read:
        cost = _by_link(roster, "network.link_cost", keys.link_cost, 1)
        roster.require("network.link_cost", cost, (cost >= 0) & (cost <= 1e15), "give 0 to 1e15")
        changes["link_cost"] = cost
    if "failed" in given:
        network = _after_failures(network, keys.failed, roster)
    return replace(network, notes=roster.notes, **changes)
