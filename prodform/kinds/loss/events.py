"""A loss network, or some of its components, event by event."""

import numpy as np

from prodform.base.arrays import Floats, Ints, offsets
from prodform.base.state import CALLS, State
from prodform.kinds.loss import events_kernel as kernel
from prodform.kinds.loss.calls_in_progress import CallsInProgress
from prodform.kinds.loss.starts import starting_calls
from prodform.medium.protocol import Period, Physics
from prodform.medium.streams import stream_keys, ticks_per_time
from prodform.medium.tournament import tree_of
from prodform.messages.reading import Reading


class LossSimulator:
    """Keeps every call in progress, with the instant at which it ends."""

    def __init__(
        self, first: Ints, route: Ints, size: Ints, members: Ints, physics: Physics, state: State
    ) -> None:
        self._physics, self._shape = physics, (first, route, size)
        self._keys = stream_keys(physics.seed, members)
        self._calls = CallsInProgress(state.get(CALLS, np.zeros((2, 0))))
        self._classes = np.zeros(len(members), kernel.CLASS)
        self._classes["size"] = size
        self._users = np.repeat(np.arange(len(members)), np.diff(first))
        largest = np.zeros(route.max() + 1, np.int64)
        np.maximum.at(largest, route, size[self._users])
        self._routes = kernel.Routes(
            first.astype(np.uint32),
            route.astype(np.uint32),
            offsets(np.bincount(route)).astype(np.uint32),
            self._users[np.argsort(route, kind="stable")].astype(np.uint32),
            largest,
            np.zeros_like(largest),
        )

    def open(self, period: Period, r: Floats) -> None:
        """Begin a period at these r."""
        now, classes, routes = self._physics.at(period.start), self._classes, self._routes
        assert now.capacity is not None
        if period.restart is not None:
            self._restart(period, np.exp(r) * now.base_rate * now.holding)
        self._clock = ticks_per_time(period.length, now.longest_holding)
        self._length = int(period.length * self._clock)
        owner, ends = self._calls.open(self._clock)
        classes["busy"] = np.bincount(owner, np.minimum(ends, self._length), len(r))
        units = np.bincount(owner, minlength=len(r)) * classes["size"]
        routes.free[:] = now.capacity[: len(routes.free)] - np.bincount(
            routes.links, units[self._users]
        )
        attempts = np.empty(len(r), np.int64)
        kernel.open_period(
            classes, routes, self._keys, period.epoch, np.exp(r) * now.base_rate, now.holding,
            self._clock, self._length, attempts,
        )  # fmt: skip
        self._attempts = tree_of(attempts)

    def _restart(self, period: Period, loads: Floats) -> None:
        now = self._physics.at(period.start)
        assert now.capacity is not None and period.restart is not None
        calls = starting_calls(*self._shape, now.capacity, loads, period.restart)
        self._calls.restart(calls, self._keys, now.holding, period.epoch, self._physics.law)

    def run_to(self, fraction: float) -> None:
        """Simulate up to this fraction of the period."""
        network = self._classes, self._routes, self._attempts
        law, horizon = self._physics.law, int(fraction * self._length)

        def advance(calls: kernel.Calls, spares: int) -> int:
            return kernel.advance(*network, calls, spares, law, horizon, self._length)

        self._calls.run(advance)

    def close(self) -> tuple[Reading, int]:
        """Return the period's reading, and its number of transitions."""
        classes, length = self._classes, self._length
        starts = classes["starts"] * (self._clock / length)
        reading = Reading(classes["busy"] / length, classes["blocked"] / length, starts)
        return reading, self._calls.close(length, self._clock, classes["starts"].sum())

    def state(self) -> State:
        """Return the class of each call, and the time that it has left."""
        return {CALLS: self._calls.between_periods}
