"""The keys that say more of a loss network's links, once those and their routes are known."""

import os
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.errors import bad_value, listing
from prodform.keys.sections import EACH
from prodform.keys.values import Roster
from prodform.kinds.loss.keys import LossKeys
from prodform.kinds.loss.network import Calls
from prodform.topology.networks import RoutedCalls
from prodform.topology.outages import together, with_failed

AnyCalls = TypeVar("AnyCalls", bound=Calls)


def roster_of_links(network: RoutedCalls) -> Roster:
    """Return the links' names. An edge may be named from either end, unless that names another."""
    backwards = {}
    if (nodes := network.nodes) is not None and network.ends is not None:
        ends = enumerate(network.ends.tolist())
        backwards = {f"{nodes[b]}-{nodes[a]}": link for link, (a, b) in ends}
    return Roster(network.links, network.account.copy(), "link", aliases=backwards)


def by_link(roster: Roster, key: str, given: Any, default: float) -> Floats:
    """Return a value for each link, from a number, a table or a file."""
    if isinstance(given, str) and not os.path.isabs(given):
        raise bad_value(key, given, "there is no such file; give a number, or a table by link")
    return roster.values(key, given, default)


def _after_failures(network: AnyCalls, given: list[str], roster: Roster) -> AnyCalls:
    if EACH in given and EACH not in network.links:
        remedy = f"that is for `sweep --vary network.failed={EACH}`; here, name the links"
        raise bad_value("network.failed", given, remedy)
    failed = np.zeros(len(network.links), bool)
    failed[roster.places("network.failed", given)] = True
    after = with_failed(network, failed)
    if after.outage is None:
        return after
    if len(set(together(network))) < len(failed):
        roster.account.note("both directions of a link fail together")
    if cut_off := listing([after.names[k] for k in np.flatnonzero(after.outage.cut_off)]):
        roster.account.note(Caution(f"these classes are cut off, and lose every call: {cut_off}"))
    empty = np.setdiff1d(after.all_routes().route, after.outage.intact.route)
    empty = empty[after.capacity[empty] == 0]
    if len(empty) and not after.too_small:
        names = listing([after.links[link] for link in empty])
        roster.account.note(Caution(f"the new routes cross links that have no circuits: {names}"))
    return after


def with_link_keys(network: AnyCalls, keys: LossKeys, cost_is_read: bool = False) -> AnyCalls:
    """Return the network with those of the keys that are given. Costs may be from a graph."""
    given, roster = keys.given(), roster_of_links(network)
    changes: dict[str, Any] = {"module": keys.module} if "module" in given else {}
    if "link_cost" in given and not cost_is_read:
        cost = by_link(roster, "network.link_cost", keys.link_cost, 1)
        roster.require("network.link_cost", cost, (cost >= 0) & (cost <= 1e15), "give 0 to 1e15")
        changes["link_cost"] = cost
    if "failed" in given:
        network = _after_failures(network, keys.failed, roster)
    return replace(network, account=roster.account, **changes)


def adjusted(network: AnyCalls, keys: LossKeys) -> AnyCalls:
    """Return a network from Python with these keys in place of its own."""
    return with_link_keys(network, keys) if keys.of_links.intersection(keys.given()) else network
