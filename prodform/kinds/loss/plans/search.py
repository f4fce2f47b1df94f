"""The moves of the search for capacities: where to add circuits, and which can be spared."""

from collections.abc import Callable

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.kinds.loss.plans.bound import least_capacities
from prodform.kinds.loss.plans.link_tables import LinkTables, strain_of
from prodform.kinds.loss.plans.requirements import Requirements

BlockingAt = Callable[[Ints], Floats]  # of each class, at these capacities
_NEARLY_BEST = 0.8  # links within this of the most useful are widened at once, to save rounds
_TELLING = 0.02  # of its goal; a class's strain below this says nothing of how the tables err
_TABLES_ERR_BY = 4  # at most, as a factor; the tests against brute force bear that out


class Search:
    """Adds and removes circuits, a stride of a link at a time; see `Requirements` for its words."""

    def __init__(self, problem: Requirements) -> None:
        self._problem, self._route, self._goals = problem, problem.link_of_entry, problem.goals
        self._tables = LinkTables(problem)
        self._allowed = np.where(problem.goals < 1, strain_of(problem.goals), np.inf)
        self._widest = -(-self._tables.widest_call // problem.stride)  # call, in strides
        self.least, self.plenty = least_capacities(problem), self._tables.plenty

    def _spare_strides(self, capacity: Ints) -> Ints:
        return np.asarray(self._problem.level(capacity) - self._problem.level(self.least))

    def _one_link(self, link: int, strides: int) -> Ints:
        return np.where(np.arange(len(self.least)) == link, strides, 0)

    def widened(self, capacity: Ints, blocking: Floats | None = None) -> Ints:
        """Add circuits until the tables, corrected to this known blocking, meet the goals."""
        tables, allowed = self._tables, self._allowed
        if blocking is not None:
            allowed = allowed + (tables.class_strains(capacity) - strain_of(blocking))
            allowed = np.maximum(allowed * (1 - 1e-12), strain_of(self._goals) / _TABLES_ERR_BY)
        return self._widened(capacity, allowed)

    def _widened(self, capacity: Ints, allowed: Floats) -> Ints:
        tables = self._tables
        while True:
            strains = tables.entry_strains(capacity)
            excess = np.maximum(tables.by_class(strains) - allowed, 0)[tables.owners]
            if not excess.any():
                return capacity
            saved = strains - tables.entry_strains(self._problem.moved(capacity, self._widest))
            useful = np.clip(saved, 0, excess) + np.where(excess > 0, 1e-30, 0)
            price = self._widest * self._problem.stride * self._problem.price
            worth = np.bincount(self._route, useful, len(capacity)) / price
            capacity = self._problem.moved(capacity, worth >= _NEARLY_BEST * worth.max())

    def sufficient(self, capacity: Ints, blocking_at: BlockingAt) -> Ints:
        """Add circuits until this calculation meets the goals."""
        while (short := (blocking := blocking_at(capacity)) > self._goals).any():
            # The tables may see no need, so the worst link of one class gets a stride in any case.
            on_its_route = self._tables.owners == np.argmax(short)
            entry = np.argmax(np.where(on_its_route, self._tables.entry_strains(capacity), -1))
            at_least = self._problem.moved(capacity, self._one_link(self._route[entry], 1))
            capacity = np.maximum(self.widened(capacity, blocking), at_least)
        return capacity

    def pruned(self, capacity: Ints, blocking_at: BlockingAt, screening: bool) -> Ints:
        """Take away every added stride that this calculation can do without.

        With `screening`, a cut that the tables put far beyond a goal is not calculated.
        """
        tables = self._tables
        blocking, spared = blocking_at(capacity), True
        while spared:
            spared = False
            for link in np.flatnonzero(self._spare_strides(capacity) > 0).tolist():
                # With calls of several sizes, a larger cut can block less than a smaller one.
                for cut in range(
                    1, min(self._widest[link], self._spare_strides(capacity)[link]) + 1
                ):
                    fewer = self._problem.moved(capacity, self._one_link(link, -cut))
                    rise = tables.by_class(
                        tables.entry_strains(fewer) - tables.entry_strains(capacity)
                    )
                    least_strain = strain_of(blocking) + rise / _TABLES_ERR_BY
                    if screening and (least_strain > self._allowed).any():
                        continue
                    if ((then := blocking_at(fewer)) <= self._goals).all():
                        capacity, blocking, spared = fewer, then, True
                        break
        return capacity

    def foreseen_from(self, capacity: Ints, blocking: Floats) -> BlockingAt:
        """Return the tables' blocking, scaled for each class to that measured at this capacity."""
        factor = strain_of(blocking) / np.maximum(self._tables.class_strains(capacity), 1e-100)
        return lambda other: -np.expm1(-factor * self._tables.class_strains(other))

    def narrowed_evenly(self, capacity: Ints, blocking_at: BlockingAt) -> Ints:
        """Take a stride from all links at once, again and again, but from no class in need.

        Links that share most of their calls fill up together, so the narrowest of them decides.
        The tables miss that, and would take too much from a few.
        """
        while True:
            cut = self._spare_strides(capacity) > 0
            while cut.any():
                fewer = self._problem.moved(capacity, np.where(cut, -1, 0))
                in_need = self._tables.links_of(blocking_at(fewer) > self._goals) & cut
                if not in_need.any():
                    break
                cut &= ~in_need
            if not cut.any():
                return capacity
            capacity = fewer

    def halfway(self, capacity: Ints, fewer: Ints) -> Ints:
        """Return the capacities between these two, rounded towards the first."""
        problem = self._problem
        return problem.moved(capacity, -((problem.level(capacity) - problem.level(fewer)) // 2))

    def rearranged(self, capacity: Ints, blocking: Floats) -> Ints:
        """Return the cheapest plan nearby, by tables that are scaled to this one's blocking."""
        from prodform.kinds.loss.plans.programme import cheapest_near

        tables = self._tables
        strains = tables.class_strains(capacity)
        tells = strains > _TELLING * np.minimum(self._allowed, 1)
        factor = np.where(tells, strain_of(blocking) / np.maximum(strains, 1e-100), 1)
        allowed = self._allowed / np.maximum(factor, _TELLING)
        return self._widened(
            cheapest_near(self._problem, tables, self.least, capacity, allowed), allowed
        )
