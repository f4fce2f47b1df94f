"""The moves of the search for capacities: where to add circuits, and which can be spared."""

from collections.abc import Callable

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.kinds.loss.link_tables import LinkTables, cost_of
from prodform.topology.networks import RoutedCalls

Blocking = Callable[[Ints], Floats]  # of each class, at these capacities
_NEARLY_BEST = 0.8  # links within this of the most useful are widened at once, to save rounds
_TABLES_ERR_BY = 4  # at most, as a factor; the tests against brute force bear that out


class Search:
    """Adds and removes circuits, a step of a link at a time. A goal of 1 stands for none."""

    def __init__(self, network: RoutedCalls, load: Floats, goals: Floats) -> None:
        self._route, self._given, self._goals = network.route, network.capacity, goals
        self._tables = tables = LinkTables(network, load)
        self._allowed = np.where(goals < 1, cost_of(goals), np.inf)
        # No link can do with less than it must carry, or than one call takes.
        least = (network.link_load(load * (1 - goals)) // tables.step).astype(
            np.int64
        ) * tables.step
        np.maximum.at(least, network.route, np.where(goals < 1, network.size, 0)[tables.owners])
        self.least = np.maximum(network.capacity, least)

    def _moved(self, capacity: Ints, steps: Ints | Flags) -> Ints:
        """Return the capacities with so many steps more on each link, which may be negative."""
        step = self._tables.step
        moved = np.maximum((capacity // step + steps) * step, self._given)
        return np.where(steps != 0, moved, capacity)

    def _spare_steps(self, capacity: Ints) -> Ints:
        return np.asarray(capacity // self._tables.step - self.least // self._tables.step)

    def _one_link(self, link: int, steps: int) -> Ints:
        return np.where(np.arange(len(self.least)) == link, steps, 0)

    def widened(self, capacity: Ints, blocking: Floats | None = None) -> Ints:
        """Add circuits until the tables, corrected to this known blocking, meet the goals."""
        tables, allowed = self._tables, self._allowed
        if blocking is not None:
            allowed = allowed + (tables.class_costs(capacity) - cost_of(blocking))
            allowed = np.maximum(allowed * (1 - 1e-12), cost_of(self._goals) / _TABLES_ERR_BY)
        while True:
            costs = tables.entry_costs(capacity)
            excess = np.maximum(tables.by_class(costs) - allowed, 0)[tables.owners]
            if not excess.any():
                return capacity
            saved = costs - tables.entry_costs(self._moved(capacity, tables.widest))
            useful = np.clip(saved, 0, excess) + np.where(excess > 0, 1e-30, 0)
            per_circuit = (
                np.bincount(self._route, useful, len(capacity)) / tables.widest / tables.step
            )
            capacity = self._moved(capacity, per_circuit >= _NEARLY_BEST * per_circuit.max())

    def sufficient(self, capacity: Ints, blocking_at: Blocking) -> Ints:
        """Add circuits until this calculation meets the goals."""
        while (short := (blocking := blocking_at(capacity)) > self._goals).any():
            # The tables may see no need, so the worst link of one class gets a step in any case.
            on_its_route = self._tables.owners == np.argmax(short)
            entry = np.argmax(np.where(on_its_route, self._tables.entry_costs(capacity), -1))
            at_least = self._moved(capacity, self._one_link(self._route[entry], 1))
            capacity = np.maximum(self.widened(capacity, blocking), at_least)
        return capacity

    def pruned(self, capacity: Ints, blocking_at: Blocking, screening: bool) -> Ints:
        """Take away every added step that this calculation can do without.

        With `screening`, a cut that the tables put far beyond a goal is not calculated.
        """
        tables = self._tables
        blocking, spared = blocking_at(capacity), True
        while spared:
            spared = False
            for link in np.flatnonzero(self._spare_steps(capacity) > 0).tolist():
                # With calls of several sizes, a larger cut can block less than a smaller one.
                for cut in range(
                    1, min(tables.widest[link], self._spare_steps(capacity)[link]) + 1
                ):
                    fewer = self._moved(capacity, self._one_link(link, -cut))
                    rise = tables.by_class(tables.entry_costs(fewer) - tables.entry_costs(capacity))
                    least_cost = cost_of(blocking) + rise / _TABLES_ERR_BY
                    if screening and (least_cost > self._allowed).any():
                        continue
                    if ((then := blocking_at(fewer)) <= self._goals).all():
                        capacity, blocking, spared = fewer, then, True
                        break
        return capacity

    def foreseen_from(self, capacity: Ints, blocking: Floats) -> Blocking:
        """Return the tables' blocking, scaled for each class to that measured at this capacity."""
        factor = cost_of(blocking) / np.maximum(self._tables.class_costs(capacity), 1e-100)
        return lambda other: -np.expm1(-factor * self._tables.class_costs(other))

    def narrowed_evenly(self, capacity: Ints, blocking_at: Blocking) -> Ints:
        """Take a step from all links at once, again and again, sparing those of any class in need.

        Links that share most of their calls fill up together, so the narrowest of them decides.
        The tables miss that, and would take too much from a few.
        """
        while True:
            cut = self._spare_steps(capacity) > 0
            while cut.any():
                fewer = self._moved(capacity, np.where(cut, -1, 0))
                in_need = self._tables.links_of(blocking_at(fewer) > self._goals) & cut
                if not in_need.any():
                    break
                cut &= ~in_need
            if not cut.any():
                return capacity
            capacity = fewer

    def halfway(self, capacity: Ints, fewer: Ints) -> Ints:
        """Return the capacities between these two, rounded towards the first."""
        step = self._tables.step
        return self._moved(capacity, -((capacity // step - fewer // step) // 2))
