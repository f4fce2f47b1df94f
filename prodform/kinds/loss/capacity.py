"""The objective `capacity`: circuits to add so that every class meets its goal for blocking.

Tables of each link alone say where a circuit helps most. An exact method or the reduced-load
formula says whether the goals are met, and which added circuits can be spared. The formula may err
either way, so simulations then add what it missed, and take away what they show to be spare.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.errors import bad_value, suggestion
from prodform.exact.model import Unfit
from prodform.keys.values import Roster
from prodform.kinds.loss import exact
from prodform.kinds.loss.capacity_search import Search
from prodform.kinds.loss.keys import CapacityKeys, blocking_goals
from prodform.objectives.planner import SURE, Design, Planner, Trial
from prodform.topology.networks import RoutedCalls

_CHEAP = 2e6  # table cells, for each of some dozens of calculations
_AFFORDABLE = 3e7  # the same, for a method that was asked for or is the last resort
_ROOMY = 4.5  # standard errors, to be safe in the next trial
_ROUGH = 0.25  # of a goal; a margin beyond this would buy circuits for noise
_MOST_TRIALS_TO_ADD = 8
_MOST_TRIALS_TO_SPARE = 6
_WORTH_A_TRIAL = 0.002  # of the circuits that were added; a trial takes some seconds


class _Simulated(NamedTuple):
    """A network, and what a trial of it found."""

    network: RoutedCalls
    blocking: Floats
    error: Floats  # the standard error


@dataclass
class Capacity(Planner):
    """Plans capacities. A fixed class is background traffic, and has no goal."""

    kind = "capacity"
    Keys = CapacityKeys
    goals: Floats = field()

    @classmethod
    def build(cls, keys: CapacityKeys, network: Any, roster: Roster, code: object) -> Self:
        """Return the objective, with a goal of 1% unless one is given."""
        return cls(blocking_goals(keys.blocking, roster, default=0.01))

    def plan(self, network: RoutedCalls, r: Floats, method: str, trial: Trial) -> Design:
        """Return capacities that meet the goals at the loads e^r."""
        if method not in (known := ["auto", *exact.METHODS]):
            remedy = f"not one for capacities; {suggestion(method, known)}"
            raise bad_value("method", method, remedy)
        network = replace(network, too_small="")
        search = Search(network, np.exp(r), self.goals)
        name, calculated = self._calculated(network, r, method, search)
        if name != exact.FORMULA:
            return Design(
                replace(network, capacity=calculated), calculated - network.capacity, name
            )

        def simulated(capacity: Ints) -> _Simulated:
            tried = replace(network, capacity=capacity)
            blocking, error = trial(tried)
            return _Simulated(tried, blocking, np.nan_to_num(error))

        best = simulated(calculated)
        for _ in range(_MOST_TRIALS_TO_ADD - 1):
            if self._passes(best):
                break
            margin = np.where(self._is_rough(best), 0, _ROOMY * best.error)
            best = simulated(search.widened(best.network.capacity, best.blocking + margin))
        if self._passes(best):
            best = self._without_spares(best, search, simulated, network.capacity)
        capacity = best.network.capacity
        return Design(best.network, capacity - network.capacity, name, capacity - calculated)

    def _calculated(
        self, network: RoutedCalls, r: Floats, method: str, search: Search
    ) -> tuple[str, Ints]:
        def blocking_by(name: str, budget: float, capacity: Ints) -> Floats:
            model = exact.model(replace(network, capacity=capacity), name, budget)
            return np.asarray(model(r).blocking)

        guess, reason = search.widened(search.least), Unfit()
        for name in exact.METHODS if method == "auto" else [method]:
            may_be_dear = method == "auto" and name not in ("erlang-b", exact.FORMULA)
            blocking_at = partial(blocking_by, name, _CHEAP if may_be_dear else _AFFORDABLE)
            try:
                if (blocking_at(search.least) <= self.goals).all():
                    return name, search.least
                enough = search.sufficient(guess, blocking_at)
                return name, search.pruned(enough, blocking_at, screening=name == exact.FORMULA)
            except Unfit as error:
                reason = error
        raise bad_value("method", method, f"{reason}; try another")

    def _is_rough(self, found: _Simulated) -> Flags:
        return SURE * found.error >= _ROUGH * self.goals

    def _passes(self, found: _Simulated) -> bool:
        """Where the trial is too rough to confirm a goal, it must only not refute it."""
        margin = SURE * np.where(self._is_rough(found), -found.error, found.error)
        return bool((found.blocking + margin <= self.goals)[self.goals < 1].all())

    def _without_spares(
        self,
        best: _Simulated,
        search: Search,
        simulated: Callable[[Ints], _Simulated],
        given: Ints,
    ) -> _Simulated:
        """Try smaller plans, and keep only those that a trial of their own confirms."""
        failed: Ints | None = None
        for _ in range(_MOST_TRIALS_TO_SPARE):
            capacity = best.network.capacity
            if failed is None:
                foreseen = search.foreseen_from(capacity, best.blocking + _ROOMY * best.error)
                fewer = search.narrowed_evenly(capacity, foreseen)
                if (fewer == capacity).all():
                    fewer = search.pruned(capacity, foreseen, screening=False)
            else:
                fewer = search.halfway(capacity, np.minimum(failed, capacity))
            if (capacity - fewer).sum() <= _WORTH_A_TRIAL * (capacity - given).sum():
                break
            tried = simulated(fewer)
            confirmed = (tried.blocking + SURE * tried.error <= self.goals) | (self.goals == 1)
            if confirmed.all():
                best = tried
            else:
                failed = fewer
        return best
