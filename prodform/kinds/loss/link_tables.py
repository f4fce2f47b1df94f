"""Each link's blocking as if it stood alone, which guides the search for capacities."""

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, groups, offsets
from prodform.topology import limits
from prodform.topology.networks import RoutedCalls

_MOST_TABULATED = 100_000_000  # entries, at 8 bytes each


def cost_of(blocking: Floats) -> Floats:
    """Return −ln(1 − blocking), which adds up along a route if links block independently."""
    return -np.log1p(-np.minimum(blocking, 1 - 1e-15))


class LinkTables:
    """For each link and capacity, the blocking of each class under all of the link's load.

    A link's capacity matters only in multiples of its `step`, the common factor of its calls'
    sizes. So a table has an entry per step, and sizes in Mbit/s cost no more than small ones.
    An *entry* below is one link of one class's route.
    """

    def __init__(self, network: RoutedCalls, load: Floats) -> None:
        from prodform.kinds.loss.formulas import log_partial_sums

        self._route, self._first, self.owners = network.route, network.first, network.owners
        self.step = network.common_factors()
        self._sizes = network.size[self.owners] // self.step[self._route]
        self.widest = np.ones(len(self.step), np.int64)  # call, in steps
        np.maximum.at(self.widest, self._route, self._sizes)

        # Twelve standard deviations above its mean, a link's blocking is below rounding.
        mean = network.link_load(load) / self.step
        self._top = (mean + 12 * np.sqrt(mean * self.widest) + 40 * self.widest).astype(np.int64)
        remedy = "count the load in larger units, with a `demand_scale` below 1"
        limits.require_within(self._top.sum(), _MOST_TABULATED, "circuits", remedy)
        self._begin = offsets(self._top + 1)
        self._log_sums = np.zeros(self._begin[-1])
        for entries in groups(self._route):
            link = self._route[entries[0]]
            by_size = np.bincount(self._sizes[entries], load[self.owners[entries]]).astype(float)
            table = slice(self._begin[link], self._begin[link + 1])
            self._log_sums[table] = log_partial_sums(by_size, self._top[link])

    def entry_costs(self, capacity: Ints) -> Floats:
        """Return the cost of each entry at these capacities, in circuits."""
        begin, top = self._begin[self._route], self._top[self._route]
        whole = (capacity // self.step)[self._route]
        left = whole - self._sizes
        with_all, with_room = (self._log_sums[begin + np.clip(n, 0, top)] for n in (whole, left))
        return np.where(left < 0, cost_of(np.ones(1)), with_all - with_room)

    def by_class(self, entry_costs: Floats) -> Floats:
        """Return the sums along each class's route."""
        return np.add.reduceat(entry_costs, self._first[:-1])

    def class_costs(self, capacity: Ints) -> Floats:
        """Return the cost of each class at these capacities."""
        return self.by_class(self.entry_costs(capacity))

    def links_of(self, classes: Flags) -> Flags:
        """Return the links that any of these classes uses."""
        return np.bincount(self._route, classes[self.owners], len(self.step)) > 0
