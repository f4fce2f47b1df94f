"""The objective `capacity`: circuits to add so that every class meets its goal for blocking.

Tables of each link alone say where a circuit helps most. An exact method or the reduced-load
formula says whether the goals are met. Then each added circuit that can be spared is taken away.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, groups, offsets
from prodform.errors import bad_value, suggestion
from prodform.exact.model import Unfit
from prodform.keys.values import Roster
from prodform.kinds.loss import exact
from prodform.kinds.loss.keys import CapacityKeys, blocking_goals
from prodform.objectives.planner import SURE, Design, Planner, Trial
from prodform.topology import limits
from prodform.topology.networks import RoutedCalls

Blocking = Callable[[Ints], Floats]  # of each class, at these capacities
_CHEAP, _AFFORDABLE = 2e6, 3e7  # table cells, for each of some dozens of calculations
_MOST_TABULATED = 100_000_000  # circuits
_ROOMY = 4.5  # standard errors, to be safe in the next trial
_ROUGH = 0.25  # of a goal; a margin beyond this would buy circuits for noise
_MOST_TRIALS = 8


def _cost(blocking: Floats) -> Floats:
    """−ln(1 − blocking), which adds up along a route if links block independently."""
    return -np.log1p(-np.minimum(blocking, 1 - 1e-15))


class _Search:
    """Adds and removes circuits, guided by each link's blocking under all of its load."""

    def __init__(self, network: RoutedCalls, load: Floats, goals: Floats) -> None:
        from prodform.kinds.loss.formulas import log_partial_sums

        self._network, self._goals, self._owners = network, goals, network.owners
        self._sizes, mean = network.size[self._owners], network.link_load(load)
        self._widest = np.ones(len(mean), np.int64)
        np.maximum.at(self._widest, network.route, self._sizes)
        self._top = (mean + 12 * np.sqrt(mean * self._widest) + 40 * self._widest).astype(np.int64)
        remedy = "count the load in larger units, with a `demand_scale` below 1"
        limits.require_within(self._top.sum(), _MOST_TABULATED, "circuits", remedy)
        self._begin = offsets(self._top + 1)
        self._sums = np.zeros(self._begin[-1])
        for entries in groups(network.route):
            link = network.route[entries[0]]
            by_size = np.bincount(self._sizes[entries], load[self._owners[entries]]).astype(float)
            self._sums[self._begin[link] : self._begin[link + 1]] = log_partial_sums(
                by_size, self._top[link]
            )
        # No link can do with less than it must carry, or than one call takes.
        least = np.floor(network.link_load(load * (1 - goals))).astype(np.int64)
        np.maximum.at(least, network.route, self._sizes * (goals < 1)[self._owners])
        self.least = np.maximum(network.capacity, least)

    def _costs(self, capacity: Ints) -> Floats:
        """Of each link on each route."""
        route = self._network.route
        whole, left = capacity[route], capacity[route] - self._sizes
        at = [self._begin[route] + np.clip(n, 0, self._top[route]) for n in (whole, left)]
        return np.where(left < 0, _cost(np.ones(1)), self._sums[at[0]] - self._sums[at[1]])

    def _by_class(self, costs: Floats) -> Floats:
        return np.add.reduceat(costs, self._network.first[:-1])

    def widened(self, capacity: Ints, blocking: Floats | None = None) -> Ints:
        """Until the tables, corrected to this blocking, meet the goals."""
        route, capacity = self._network.route, capacity.copy()
        allowed = np.where(self._goals < 1, _cost(self._goals), np.inf)
        if blocking is not None:
            allowed += self._by_class(self._costs(capacity)) - _cost(blocking)
            allowed = np.maximum(allowed * (1 - 1e-12), _cost(self._goals) / 4)
        while (excess := self._by_class(costs := self._costs(capacity)) - allowed).max() > 0:
            saved = costs - self._costs(capacity + self._widest)
            useful = (
                np.clip(saved, 0, np.maximum(excess, 0)[self._owners])
                + 1e-30 * (excess > 0)[self._owners]
            )
            worth = np.bincount(route, useful, len(capacity)) / self._widest
            capacity += worth >= 0.8 * worth.max()
        return capacity

    def sufficient(self, capacity: Ints, blocking_at: Blocking) -> Ints:
        while (short := (blocking := blocking_at(capacity)) > self._goals).any():
            capacity = np.maximum(
                self.widened(capacity, blocking), capacity + self._worst_links(capacity, short)
            )
        return capacity

    def _worst_links(self, capacity: Ints, classes: Flags) -> Flags:
        """The one that blocks most on the route of the first of these classes."""
        costs = np.where(self._owners == np.argmax(classes), self._costs(capacity), -1)
        return np.asarray(np.arange(len(capacity)) == self._network.route[np.argmax(costs)])

    def pruned(self, capacity: Ints, blocking_at: Blocking, screening: bool) -> Ints:
        """With `screening`, a cut that the tables put far beyond a goal is not calculated."""
        blocking, spared = blocking_at(capacity), True
        while spared:
            spared = False
            for link in np.flatnonzero(capacity > self.least):
                for cut in range(1, min(self._widest[link], capacity[link] - self.least[link]) + 1):
                    fewer = capacity - cut * (np.arange(len(capacity)) == link)
                    rise = self._by_class(self._costs(fewer) - self._costs(capacity))
                    if (
                        screening
                        and (_cost(blocking) + rise / 4 > _cost(self._goals))[self._goals < 1].any()
                    ):
                        continue
                    if ((then := blocking_at(fewer)) <= self._goals).all():
                        capacity, blocking, spared = fewer, then, True
                        break
        return capacity


@dataclass
class Capacity(Planner):
    """A fixed class is background traffic, and has no goal."""

    kind, Keys = "capacity", CapacityKeys
    goals: Floats = field()

    @classmethod
    def build(cls, keys: CapacityKeys, network: Any, roster: Roster, code: object) -> Self:
        return cls(blocking_goals(keys.blocking, roster, default=0.01))

    def plan(self, network: RoutedCalls, r: Floats, method: str, trial: Trial) -> Design:
        if method not in (known := ["auto", *exact.METHODS]):
            raise bad_value(
                "method", method, f"not one for capacities; {suggestion(method, known)}"
            )
        network = replace(network, too_small="")
        search = _Search(network, np.exp(r), self.goals)
        name, capacity = self._calculated(network, r, method, search)
        missing = None
        if name == exact.FORMULA:
            checked = self._checked(network, capacity, search, trial)
            capacity, missing = checked, int((checked - capacity).sum())
        return Design(
            replace(network, capacity=capacity), capacity - network.capacity, name, missing
        )

    def _calculated(
        self, network: RoutedCalls, r: Floats, method: str, search: _Search
    ) -> tuple[str, Ints]:
        guess, reason = search.widened(search.least), Unfit()
        for name in exact.METHODS if method == "auto" else [method]:
            budget = (
                _CHEAP
                if method == "auto" and name not in ("erlang-b", exact.FORMULA)
                else _AFFORDABLE
            )

            def blocking_at(capacity: Ints, name: str = name, budget: float = budget) -> Floats:
                return np.asarray(
                    exact.model(replace(network, capacity=capacity), name, budget)(r).blocking
                )

            try:
                if (blocking_at(search.least) <= self.goals).all():
                    return name, search.least
                enough = search.sufficient(guess, blocking_at)
                return name, search.pruned(enough, blocking_at, screening=name == exact.FORMULA)
            except Unfit as error:
                reason = error
        raise bad_value("method", method, f"{reason}; try another")

    def _checked(self, network: RoutedCalls, capacity: Ints, search: _Search, trial: Trial) -> Ints:
        for left in reversed(range(_MOST_TRIALS)):
            blocking, error = trial(replace(network, capacity=capacity))
            error = np.nan_to_num(error) * np.where(SURE * error < _ROUGH * self.goals, 1, -1)
            if not left or (blocking + SURE * error <= self.goals)[self.goals < 1].all():
                break
            capacity = search.widened(capacity, blocking + _ROOMY * np.maximum(error, 0))
        return capacity
