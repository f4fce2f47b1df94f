"""Each link's blocking as if it stood alone, which guides the search for capacities."""

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, groups, offsets
from prodform.kinds.loss.formulas import log_partial_sums
from prodform.kinds.loss.plans.requirements import Requirements
from prodform.kinds.loss.reach import most_busy
from prodform.topology import limits

_MOST_TABULATED = 100_000_000  # entries, at 8 bytes each


def strain_of(blocking: Floats) -> Floats:
    """Return the *strain*, −ln(1 − blocking), which adds up along a route of independent links."""
    return -np.log1p(-np.minimum(blocking, 1 - 1e-15))


class LinkTables:
    """Tables of each class's blocking on a link, under all of that link's load.

    They cover each case, link and capacity.

    A link's capacity matters only in multiples of the common factor of its calls' sizes. So a table
    has a place for each multiple, and sizes in Mbit/s cost no more than small ones. An *entry*
    below is one link of one class's route, in one case.
    """

    def __init__(self, problem: Requirements) -> None:
        self._problem, network, load = problem, problem.stacked, problem.load
        self._route, self._first, self.owners = network.route, network.first, network.owners
        factor = problem.in_all_cases(problem.common_factor)
        self._sizes = network.size[self.owners] // factor[self._route]
        widest = np.ones(len(factor), np.int64)
        np.maximum.at(widest, self._route, self._sizes)
        self.widest_call = problem.highest_of_cases(widest * factor)  # in circuits

        mean = network.link_load(load) / factor
        top = most_busy(mean, widest).astype(np.int64)
        remedy = "count the load in larger units, with a `demand_scale` below 1"
        limits.require_within(top.sum(), _MOST_TABULATED, "circuits", remedy)
        self.plenty = problem.highest_of_cases(top * factor)
        begin = offsets(top + 1)
        self._log_sums = np.zeros(begin[-1])
        for entries in groups(self._route):
            link = self._route[entries[0]]
            by_size = np.bincount(self._sizes[entries], load[self.owners[entries]]).astype(float)
            self._log_sums[begin[link] : begin[link + 1]] = log_partial_sums(by_size, top[link])
        self._begin, self._top = begin[self._route], top[self._route]

    def entry_strains(self, capacity: Ints) -> Floats:
        """Return the strain of each entry at these capacities, in circuits."""
        whole = (capacity // self._problem.common_factor)[self._problem.link_of_entry]
        left = whole - self._sizes
        with_all, with_room = (
            self._log_sums[self._begin + np.clip(n, 0, self._top)] for n in (whole, left)
        )
        return np.where(left < 0, strain_of(np.ones(1)), with_all - with_room)

    def by_class(self, entry_strains: Floats) -> Floats:
        """Return the sums along each class's route."""
        return np.add.reduceat(entry_strains, self._first[:-1])

    def class_strains(self, capacity: Ints) -> Floats:
        """Return the strain of each class at these capacities."""
        return self.by_class(self.entry_strains(capacity))

    def links_of(self, classes: Flags) -> Flags:
        """Return the links that any of these classes uses."""
        problem = self._problem
        return np.bincount(problem.link_of_entry, classes[self.owners], len(problem.given)) > 0
