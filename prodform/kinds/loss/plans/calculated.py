"""A plan by calculation alone.

Tables of each link alone say where a circuit helps most. An exact method or the reduced-load
formula says whether the goals are met, and which added circuits can be spared.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.errors import bad_value
from prodform.exact.model import Unfit
from prodform.kinds.loss import exact
from prodform.kinds.loss.plans.exhaustive import cheapest
from prodform.kinds.loss.plans.requirements import Requirements
from prodform.kinds.loss.plans.search import BlockingAt, Search

_CHEAP = 2e6  # table cells, for each of some dozens of calculations
_AFFORDABLE = 3e7  # the same, for a method that was asked for or is the last resort
_MOST_REARRANGEMENTS = 6
_WORTH_ANOTHER = 0.002  # of the price, that the last one must have saved


class Calculated(NamedTuple):
    """Capacities, and the blocking at them by the method that is named."""

    capacity: Ints
    blocking: Floats
    method: str
    cost_at_least: float


def _calculation(problem: Requirements, method: str, budget: float) -> BlockingAt:
    def blocking_at(capacity: Ints) -> Floats:
        network = replace(problem.stacked, capacity=problem.in_all_cases(capacity))
        seen = exact.model(network, method, budget)(np.log(problem.load))
        return np.where(problem.has_route, np.minimum(np.asarray(seen.blocking), 1), 1)

    return blocking_at


def _searched(
    problem: Requirements, search: Search, guess: Ints, method: str, budget: float
) -> Ints:
    blocking_at, is_exact = _calculation(problem, method, budget), method != exact.FORMULA
    if (blocking_at(search.least) <= problem.goals).all():
        return search.least

    def mended(capacity: Ints) -> Ints:
        enough = search.sufficient(capacity, blocking_at)
        if is_exact or problem.is_plain:
            return search.pruned(enough, blocking_at, screening=not is_exact)
        return enough

    best = mended(guess)
    for _ in range(_MOST_REARRANGEMENTS if is_exact or not problem.is_plain else 0):
        other = mended(search.rearranged(best, blocking_at(best)))
        saved = problem.price_of(best) - problem.price_of(other)
        if saved > 0:
            best = other
        if saved <= _WORTH_ANOTHER * problem.price_of(best):
            break
    return best


def _by_first_that_fits(problem: Requirements, search: Search, asked: str) -> tuple[str, Ints]:
    guess, reason = search.widened(search.least), Unfit()
    for method in exact.METHODS if asked == "auto" else [asked]:
        may_be_dear = asked == "auto" and method not in ("erlang-b", exact.FORMULA)
        budget = _CHEAP if may_be_dear else _AFFORDABLE
        try:
            return method, _searched(problem, search, guess, method, budget)
        except Unfit as error:
            reason = error
    raise bad_value("method", asked, f"{reason}; try another")


def calculated_plan(problem: Requirements, search: Search, asked: str) -> Calculated:
    """Return the best plan that the method asked for finds, or under "auto" the most exact one."""
    method, capacity = _by_first_that_fits(problem, search, asked)
    bound = problem.cost_of(search.least)
    if asked != exact.FORMULA:
        best, bound = cheapest(problem, search.least, capacity, search.plenty)
        checking = "kaufman-roberts" if method == exact.FORMULA else method
        with suppress(Unfit):
            blocking = _calculation(problem, checking, _AFFORDABLE)(best)
            if (blocking <= problem.goals).all():
                return Calculated(best, blocking, checking, bound)
        if method == exact.FORMULA:  # its trials will show what this one lacks
            capacity = best
    return Calculated(capacity, _calculation(problem, method, _AFFORDABLE)(capacity), method, bound)
