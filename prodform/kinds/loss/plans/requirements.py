"""What a plan must achieve: the goals, in the intact network and after each failure to survive."""

from dataclasses import replace

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, offsets
from prodform.kinds.loss.network import Calls
from prodform.topology import limits
from prodform.topology.networks import RoutedCalls
from prodform.topology.outages import still_up, with_circuits, with_failed

_NO_LOAD = 1e-100  # of a class that is cut off, since a load of 0 has no logarithm
_LEAST_PRICE = 1e-6  # of the dearest; a search must not take a free link for one without end
_MOST_HOPS = 20_000_000  # of the routes of all cases together; they then take some gigabytes


class Requirements:
    """A *case* is the network as it is, or with one more link out. The first is the former.

    `stacked` has a copy of all links and classes for each case, side by side, so that one
    calculation serves them all. `load` and `goals` have an entry for each of its classes, and a
    goal of 1 stands for none. A plan's capacity is `origin` plus a whole number of `stride`s.
    """

    def __init__(self, network: Calls, load: Floats, goals: Floats, survive: bool) -> None:
        network = replace(network, too_small="")
        self.cases, self.failures = [network], list[str]()
        if survive:
            self._add_failures(network)
        self.has_route = ~np.concatenate([case.cut_off for case in self.cases])
        self.load = np.where(self.has_route, np.tile(load, len(self.cases)), _NO_LOAD)
        self.goals = np.where(self.has_route, np.tile(goals, len(self.cases)), 1)

        links = len(network.links)
        self.given = network.installed
        self.stacked = RoutedCalls(
            network.names * len(self.cases),
            network.links * len(self.cases),
            np.tile(self.given, len(self.cases)),
            offsets(np.concatenate([np.diff(case.first) for case in self.cases])),
            np.concatenate([case.route + links * n for n, case in enumerate(self.cases)]),
            np.tile(network.size, len(self.cases)),
            self.load,
        )
        self.link_of_entry = self.stacked.route % links

        self.cost = np.ones(links) if network.link_cost is None else network.link_cost
        self.price = np.maximum(self.cost / (self.cost.max() or 1), _LEAST_PRICE)
        sizes, common = self.stacked.size[self.stacked.owners], np.zeros(links, np.int64)
        np.gcd.at(common, self.link_of_entry, sizes)
        # Of the calls' sizes. No fewer circuits than this make a difference.
        self.common_factor = np.maximum(common, 1)
        self.origin, self.stride = np.zeros_like(self.given), self.common_factor
        if network.module > 1:
            self.origin, self.stride = self.given, np.full(links, network.module)
        self.is_plain = not survive and network.module == 1 and np.ptp(self.cost) == 0

    def _add_failures(self, network: Calls) -> None:
        out, links = network.failed, still_up(network)
        hops, remedy = len(links) * len(network.route), "plan fewer demands, or without `survive`"
        limits.require_within(hops, _MOST_HOPS, "hops of routes under all failures", remedy)
        for link in links:
            self.cases.append(with_failed(network, out | (np.arange(len(out)) == link)))
            self.failures.append(network.links[link])

    def cases_at(self, capacity: Ints) -> list[Calls]:
        """Return each case with these capacities."""
        return [with_circuits(case, capacity) for case in self.cases]

    def in_all_cases(self, capacity: Ints) -> Ints:
        """Return these capacities for the links of `stacked`."""
        return np.tile(capacity, len(self.cases))

    def highest_of_cases(self, by_stacked_link: Ints) -> Ints:
        """Return, for each link, the largest of its values in the cases."""
        return np.asarray(by_stacked_link.reshape(len(self.cases), -1).max(axis=0))

    def level(self, capacity: Ints) -> Ints:
        """Return each link's number of strides."""
        return np.asarray((capacity - self.origin) // self.stride)

    def at_level(self, level: Ints) -> Ints:
        """Return the capacities with so many strides, but none below what is given."""
        return np.asarray(np.maximum(self.origin + level * self.stride, self.given))

    def moved(self, capacity: Ints, strides: Ints | Flags | int) -> Ints:
        """Return the capacities with so many strides more on each link, which may be negative."""
        return self.at_level(self.level(capacity) + strides)

    def rounded_up(self, circuits: Ints) -> Ints:
        """Return the least capacities that a plan can have, and that reach these."""
        enough = self.at_level(-((self.origin - circuits) // self.stride))
        return np.where(circuits <= self.given, self.given, enough)

    def cost_of(self, capacity: Ints) -> float:
        """Return the cost of what these capacities add."""
        return float((self.cost * (capacity - self.given)).sum())

    def price_of(self, capacity: Ints) -> float:
        """Return what a search minimises: the cost, scaled, and with no link quite free."""
        return float((self.price * (capacity - self.given)).sum())
