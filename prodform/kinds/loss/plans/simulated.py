"""Correcting a plan by simulations, where it was calculated by an approximation."""

from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.kinds.loss.network import Calls
from prodform.kinds.loss.plans.design import ROOMY, SURE, Blocking, Trial
from prodform.kinds.loss.plans.requirements import Requirements
from prodform.kinds.loss.plans.search import Search

_ROUGH = 0.25  # of a goal; a margin beyond this would buy circuits for noise
_MOST_TRIALS_TO_ADD = 8
_MOST_TRIALS_TO_SPARE = 6
_MOST_UNDER_FAILURES = 2  # of those to spare, since each is then many simulations
_WORTH_A_TRIAL = 0.002  # of the price of what was added; a trial takes some seconds


class Tried(NamedTuple):
    """Capacities, and what a trial of them found."""

    capacity: Ints
    cases: list[Calls]
    found: Blocking

    @property
    def blocking(self) -> Floats:
        """The blocking of each class in each case, in one row."""
        return self.found.mean.ravel()

    @property
    def error(self) -> Floats:
        """The standard errors of `blocking`, with 0 for any that is unknown."""
        return np.nan_to_num(self.found.error.ravel())


class Trials:
    """Adds what a trial finds missing, and then takes away what one shows to be spare."""

    def __init__(self, problem: Requirements, search: Search, trial: Trial) -> None:
        self._problem, self._search, self._trial = problem, search, trial
        self._goals = problem.goals

    def _tried(self, capacity: Ints) -> Tried:
        cases = self._problem.cases_at(capacity)
        return Tried(capacity, cases, self._trial(cases))

    def corrected(self, capacity: Ints) -> Tried:
        """Return the best plan that a trial has confirmed, or else the last one tried."""
        best = self._tried(capacity)
        for _ in range(_MOST_TRIALS_TO_ADD - 1):
            if self._passes(best):
                break
            margin = np.where(self._is_rough(best), 0, ROOMY * best.error)
            best = self._tried(self._search.widened(best.capacity, best.blocking + margin))
        return self._without_spares(best) if self._passes(best) else best

    def _is_rough(self, tried: Tried) -> Flags:
        return SURE * tried.error >= _ROUGH * self._goals

    def _passes(self, tried: Tried) -> bool:
        """Return whether the capacities pass their trial, which should confirm every goal.

        Where the trial is too rough to confirm a goal, it must only not refute it.
        """
        margin = SURE * np.where(self._is_rough(tried), -tried.error, tried.error)
        return bool((tried.blocking + margin <= self._goals)[self._goals < 1].all())

    def _cheaper(self, best: Tried) -> Ints:
        search, capacity, at_most = self._search, best.capacity, best.blocking + ROOMY * best.error
        if not self._problem.is_plain:
            return search.rearranged(capacity, at_most)
        foreseen = search.foreseen_from(capacity, at_most)
        fewer = search.narrowed_evenly(capacity, foreseen)
        return search.pruned(capacity, foreseen, False) if (fewer == capacity).all() else fewer

    def _without_spares(self, best: Tried) -> Tried:
        """Try cheaper plans, and keep only those that a trial of their own confirms."""
        problem = self._problem
        failed: Ints | None = None
        for _ in range(_MOST_UNDER_FAILURES if problem.failures else _MOST_TRIALS_TO_SPARE):
            if failed is None:
                cheaper = self._cheaper(best)
            else:
                cheaper = self._search.halfway(best.capacity, np.minimum(failed, best.capacity))
            if problem.price_of(cheaper) >= (1 - _WORTH_A_TRIAL) * problem.price_of(best.capacity):
                break
            tried = self._tried(cheaper)
            if ((tried.blocking + SURE * tried.error <= self._goals) | (self._goals == 1)).all():
                best = tried
            else:
                failed = cheaper
        return best
