"""A loss network whose classes split their load: that of `each_route`, seen class by class.

There, route k of class i is class i × (the most routes of any class) + k.
"""

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, Word
from prodform.base.state import CALLS, State
from prodform.exact.model import Model
from prodform.medium.protocol import Period, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.messages.reading import Reading


def _log_loads(offered: Floats, shares: Floats) -> Floats:
    return np.log(np.maximum(offered * shares, 1e-300)).T.ravel()


def _by_class(seen: Reading, classes: int) -> Reading:
    occupancy, blocking = (
        np.reshape(own, (classes, -1)).T for own in (seen.occupancy, np.asarray(seen.blocking))
    )
    return Reading(np.asarray(sum(occupancy)), blocking)


def split_model(routes: Model, load: Floats) -> Model:
    return lambda shares: _by_class(routes(_log_loads(load, shares)), len(load))


def split_reading(means: Floats) -> Reading:
    """Return the reading for the sums of a `SplitSampler`."""
    return Reading(means[0], means[1:])


class SplitSimulator:
    """`offered` is the same in each of its rows, one per route."""

    def __init__(self, routes: Recipe, offered: Floats, state: State) -> None:
        owner, remaining, route = state.get(CALLS, np.zeros((3, 0)))
        self._offered = offered
        self._routes = routes({CALLS: np.array([owner * len(offered) + route, remaining])})
        self.run_to = self._routes.run_to

    def open(self, period: Period, r: Floats) -> None:
        self._routes.open(period, _log_loads(self._offered, r))

    def close(self) -> tuple[Reading, int]:
        seen, transitions = self._routes.close()
        return _by_class(seen, self._offered.shape[1]), transitions

    def state(self) -> State:
        number, remaining = self._routes.state()[CALLS]
        owner, route = np.divmod(number, len(self._offered))
        return {CALLS: np.array([owner, remaining, route])}


class SplitSampler:
    """Its sums are the class's calls, and then the blocking of each route."""

    abreast, sweeps_at_once = 1, 1

    def __init__(self, routes: SamplerRecipe, offered: Floats) -> None:
        self._routes, self._offered = routes(), offered
        self.rows = 1 + len(offered)
        self.order: Ints = np.arange(offered.shape[1])

    def set_r(self, r: Floats) -> None:
        self._routes.set_r(_log_loads(self._offered, r))

    def start(self, number: int) -> Array:
        return self._routes.start(number).reshape(len(self.order), -1)

    def sweep(self, block: Array, key: Word, sweeps: range, sums: Ints, late: bool) -> None:
        calls, blocked = each = np.zeros((2, *self._offered.T.shape), np.int64)
        self._routes.sweep(block, key, sweeps, each.reshape(2, -1), late)
        sums[0] += calls.sum(axis=1)
        sums[1:] += blocked.T

    def compare(self, earlier: Array, block: Array, changes: Ints) -> None:
        each = np.zeros((2, *self._offered.T.shape), np.int64)
        self._routes.compare(earlier, block, each.reshape(2, -1))
        changes += each.sum(axis=2)
