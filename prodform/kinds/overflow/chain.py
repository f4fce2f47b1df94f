"""The Markov chain of a small network with overflow. It is exact for exponential holding times.

Calls that hold the same circuits for the same mean time form a *group*, whatever their class. A
state is the number of calls in each group.
"""

import numpy as np
from scipy.sparse import csr_array

from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.jit import kernel
from prodform.exact.model import Unfit, require_affordable
from prodform.kinds.overflow.routes import OrderedRoutes, carried_on
from prodform.messages.reading import Reading

_SWEEPS_PER_CELL = 40  # that a budget pays for
_FEWEST_SWEEPS = 3000  # that it must pay for
_ACCURACY = 1e-13  # relative, of a chance
_NEGLIGIBLE = 1e-30  # a chance
_WIDEST_R = 60.0


@kernel
def _balance(
    first: Ints, sources: Ints, rates: Floats, leaving: Floats, law: Floats, most_sweeps: int
) -> bool:
    """Solve the balance equations by Gauss and Seidel, and return whether that settled.

    It never subtracts, so small chances are as accurate as large ones.
    """
    for sweep in range(most_sweeps):
        settled, total = True, 0.0
        for turn in range(len(law)):
            state = len(law) - 1 - turn if sweep % 2 else turn
            inflow = 0.0
            for entry in range(first[state], first[state + 1]):
                inflow += law[sources[entry]] * rates[entry]
            chance = inflow / leaving[state]
            settled &= abs(chance - law[state]) <= _ACCURACY * max(chance, _NEGLIGIBLE)
            law[state] = chance
            total += chance
        for state in range(len(law)):
            law[state] /= total
        if settled:
            return True
    return False


def _states(usage: Ints, capacity: Ints, most: float) -> Ints:
    """Return all states in lexicographic order. `usage` has each group's circuits on each link."""
    states, free = np.zeros((1, 0), np.int64), capacity[np.newaxis]
    for circuits in usage:
        used = circuits > 0
        choices = 1 + (free[:, used] // circuits[used]).min(axis=1)
        require_affordable(choices.sum(), most)
        calls = np.arange(choices.sum()) - (choices.cumsum() - choices).repeat(choices)
        states = np.column_stack([states.repeat(choices, axis=0), calls])
        free = free.repeat(choices, axis=0) - calls[:, np.newaxis] * circuits
    return states


def _with_one_fewer(states: Ints) -> Ints:
    """Return, for each group and state, the state with one call fewer. With none it is itself."""
    radix = states.max(axis=0) + 1
    require_affordable(np.log2(radix).sum(), 62)
    weights = np.append(radix[:0:-1].cumprod()[::-1], 1)
    codes = states @ weights
    return np.asarray(np.searchsorted(codes, codes - weights[:, np.newaxis] * (states.T > 0)))


def _choices(routes: OrderedRoutes, has_room: Flags) -> tuple[Flags, Flags]:
    """Return the states in which each route is taken, and those in which each class is blocked."""
    is_open = np.logical_and.reduceat(has_room.T, routes.first[:-1])
    taken, shut = is_open.copy(), np.ones((len(routes.first_route) - 1, len(has_room)), bool)
    for route, owner in enumerate(routes.owner):
        taken[route] &= shut[owner]
        shut[owner] &= ~is_open[route]
    return taken, shut


class Chain:
    """The model: it gives the reading under the chain's stationary law."""

    def __init__(
        self, routes: OrderedRoutes, capacity: Ints, holding: Floats, budget: float
    ) -> None:
        self._routes, self._holding, self._work = routes, holding, _SWEEPS_PER_CELL * budget
        count, most_moves = len(routes.size), self._work / _FEWEST_SWEEPS
        links, link_of_entry = np.unique(routes.links, return_inverse=True)
        require_affordable(count * len(links), most_moves)
        usage = np.zeros((count, len(links)), np.int64)
        usage[routes.route_of_entry, link_of_entry] = routes.size[routes.route_of_entry]
        sorts = np.column_stack([usage, holding[routes.owner]])
        _, examples, group = np.unique(sorts, axis=0, return_index=True, return_inverse=True)

        states = _states(usage[examples], capacity[links], most_moves / (len(examples) + count / 2))
        free = capacity[links] - states @ usage[examples]
        self._taken, self._shut = _choices(routes, free[:, link_of_entry] >= routes.needs)
        fewer, everywhere = _with_one_fewer(states), np.arange(len(states))
        more = np.zeros_like(fewer)
        for each, calls in enumerate(states.T):
            more[each, fewer[each, calls > 0]] = everywhere[calls > 0]

        # A move is an arrival on some route, or the end of a call of some group.
        self._route, origins = np.nonzero(self._taken)
        ending, busy = np.nonzero(states.T)
        self._sources = np.concatenate([origins, busy])
        self._targets = np.concatenate([more[group[self._route], origins], fewer[ending, busy]])
        self._end_rates = states[busy, ending] / holding[routes.owner[examples]][ending]

    def _law(self, arrivals: Floats) -> Floats:
        count = self._taken.shape[1]
        if count == 1:
            return np.ones(1)
        rates = np.concatenate([arrivals[self._routes.owner[self._route]], self._end_rates])
        into = csr_array((rates, (self._targets, self._sources)), (count, count))
        leaving = np.bincount(self._sources, rates, count).astype(float)
        law = np.full(count, 1 / count)
        if not leaving[0]:  # reserves keep every call out
            return np.eye(1, count).ravel()
        moves = into.indptr.astype(np.int64), into.indices.astype(np.int64), into.data
        if not _balance(*moves, leaving, law, int(self._work / len(rates))):
            raise Unfit("the chain's balance equations settle too slowly at these rates")
        return law

    def __call__(self, r: Floats) -> Reading:
        routes, offered = self._routes, np.exp(np.clip(r, -_WIDEST_R, _WIDEST_R))
        law = self._law(offered / self._holding)
        carried = np.zeros((routes.place.max() + 1, len(r)))
        carried[routes.place, routes.owner] = offered[routes.owner] * (self._taken @ law)
        measurements = {carried_on(place): calls for place, calls in enumerate(carried)}
        return Reading(carried.sum(axis=0), self._shut @ law, measurements=measurements)
