"""Local search for a channel plan, by simulated annealing. Its draws are the same every time."""

import math
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.files import compiling_alone
from prodform.base.jit import inline, kernel
from prodform.kinds.wifi.channel_problem import NONE, ChannelProblem
from prodform.medium.streams import draw, uniform

ROUNDING = 1 + 1e-9
# These were tried on geometric graphs and on the published surveys, against the exact optimum.
_SWEEPS = 500
_COOLING = 0.05  # the last heat over the first
_TRIES = 3  # for each lower peak
_HOT = 0.5  # in changes of channel
_OVERLOADS = 1.5, 3, 6, 12  # the cost of a clique above the bound, in changes of channel
_FORBIDDEN = 1e9
_TIE_BREAK = 1e-3  # the weight of even loads where changes count
_FIRST_CUT, _LAST_CUT = 0.08, 0.002  # of the peak


class _Lists(NamedTuple):
    """Link i is in the cliques of cliques[first[i]:first[i + 1]]."""

    first: Ints
    cliques: Ints
    bands: Flags
    load: Floats
    given: Ints


class _Costs(NamedTuple):
    bound: float
    overload: float  # for each clique above the bound, and again in proportion to its excess
    change: float  # for each link that leaves its channel
    unevenness: float  # times the fourth power of each load over the bound


@inline
def _cost(load: float, costs: _Costs) -> float:
    share = load / costs.bound
    above = costs.overload * (1 + 4 * (share - 1)) if share > ROUNDING else 0.0
    return above + costs.unevenness * share**4


@inline
def _shift(lists: _Lists, link: int, old: int, new: int, band: int) -> float:
    arriving = lists.load[link, new] * lists.bands[new, band]
    return float(arriving - lists.load[link, old] * lists.bands[old, band])


@kernel
def _anneal(
    lists: _Lists, costs: _Costs, heats: Floats, key: int, plan: Ints, loads: Floats
) -> None:
    channels, bands = lists.bands.shape
    count = 0
    for heat in heats:
        for link in range(len(plan)):
            cliques = lists.cliques[lists.first[link] : lists.first[link + 1]]
            for new in range(channels):
                old, given = plan[link], lists.given[link]
                if new == old or lists.load[link, new] == np.inf:
                    continue
                rise = costs.change * (int(old == given) - int(new == given))
                for band in range(bands):
                    shift = _shift(lists, link, old, new, band)
                    if shift:
                        for clique in cliques:
                            load = loads[clique, band]
                            rise += _cost(load + shift, costs) - _cost(load, costs)
                count += 1
                if rise < -heat * math.log(uniform(draw(np.uint64(key), count))) - 1e-12:
                    plan[link] = new
                    for band in range(bands):
                        for clique in cliques:
                            loads[clique, band] += _shift(lists, link, old, new, band)


class Search:
    """Improves plans for one problem."""

    def __init__(self, problem: ChannelProblem) -> None:
        self._problem, self._tries = problem, 0
        by_link = problem.cliques.tocsc()
        lists = by_link.indptr.astype(np.int64), by_link.indices.astype(np.int64)
        self._lists = _Lists(*lists, problem.bands, problem.load, problem.given)

    def _annealed(self, start: Ints, costs: _Costs, hot: float) -> Ints:
        plan = start.copy()
        heats = np.concatenate(
            [hot * np.geomspace(1, _COOLING, _SWEEPS if hot else 0), np.zeros(10)]
        )
        costs = _Costs(*map(float, costs))  # or numba would compile for each mix of types
        self._tries += 1
        _anneal(self._lists, costs, heats, self._tries << 32, plan, self._problem.loads(plan))
        return plan

    def as_given(self) -> Ints:
        """Return the plan that keeps each channel that can be kept."""
        problem = self._problem
        return np.where(problem.given == NONE, problem.load.argmin(axis=1), problem.given)

    def lightest(self, enough: float) -> Ints:
        """Return the plan with the lowest peak that is found, or any whose peak is low `enough`."""
        problem, cut = self._problem, _FIRST_CUT
        enough = max(enough, problem.load.min(axis=1).max())
        best = self.as_given()
        best = self._annealed(best, _Costs(problem.peak(best), _FORBIDDEN, 0, 1), hot=0)
        while cut > _LAST_CUT and (peak := problem.peak(best)) > enough * ROUNDING:
            costs = _Costs(max(peak * (1 - cut), enough), 1, 0, 0)
            for _ in range(_TRIES):
                plan = self._annealed(best, costs, _HOT)
                if problem.peak(plan) * ROUNDING < peak:
                    best = plan
                    break
            else:
                cut /= 3
        return best

    def with_fewer_changes(self, fitting: Ints, bound: float) -> Ints:
        """Return a plan within the bound, as the one given is, that changes few channels."""
        plans = [
            self._annealed(self.as_given(), _Costs(bound, overload, 1, _TIE_BREAK), hot)
            for overload in _OVERLOADS
            for hot in (_HOT, _HOT * overload)
        ]
        plans.append(fitting)
        plans += list(map(self._relabelled, plans))
        plans = [plan for plan in plans if self._problem.peak(plan) <= bound * ROUNDING]
        return min((self.polished(plan, bound) for plan in plans), key=self._problem.changes)

    def _relabelled(self, plan: Ints) -> Ints:
        """Swap whole channels so that most links keep theirs. Single moves seldom get there."""
        from scipy.optimize import linear_sum_assignment

        given, channels = self._problem.given, len(self._problem.bands)
        agreeing = np.zeros((channels, channels))
        np.add.at(agreeing, (plan[given != NONE], given[given != NONE]), 1)
        swapped = linear_sum_assignment(agreeing, maximize=True)[1][plan]
        may_go = np.isfinite(self._problem.load[np.arange(len(plan)), swapped]).all()
        return swapped if may_go else plan

    def polished(self, fitting: Ints, bound: float) -> Ints:
        """Return the plan after all single moves that undo a change, or even out the loads."""
        return self._annealed(fitting, _Costs(bound, _FORBIDDEN, 1, _TIE_BREAK), hot=0)

    def evenest(self, fitting: Ints, bound: float) -> Ints:
        """Return a plan within the bound whose cliques are all light, whatever it changes."""
        return self._annealed(fitting, _Costs(bound, _FORBIDDEN, 0, 1), hot=_HOT / 4)


def compile_search() -> None:
    """Fill numba's cache while no other process does."""
    from scipy.sparse import csr_array

    lone_link = ChannelProblem(
        csr_array([[1.0]]), np.ones((1, 1), bool), np.ones((1, 1)), np.zeros(1, np.int64)
    )
    with compiling_alone():
        Search(lone_link).lightest(0)
