"""A loss network, or some of its components, event by event."""

import numpy as np

from prodform.base.arrays import Floats, Ints, offsets
from prodform.base.state import CALLS, State
from prodform.kinds.loss import events_kernel as kernel
from prodform.kinds.loss.call_loop import CallLoop
from prodform.kinds.loss.starts import starting_calls
from prodform.medium.protocol import Period, Physics
from prodform.messages.reading import Reading


class LossSimulator:
    """The simulator of classes that have one route each."""

    def __init__(
        self, first: Ints, route: Ints, size: Ints, members: Ints, physics: Physics, state: State
    ) -> None:
        self._physics, self._shape = physics, (first, route, size)
        self._classes = np.zeros(len(members), kernel.CLASS)
        self._classes["size"] = size
        calls = state.get(CALLS, np.zeros((2, 0)))
        self._loop = CallLoop(kernel.advance, self._classes, members, physics, calls)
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
        owner, ticks = self._loop.open(period, r)
        classes["busy"] = np.bincount(owner, ticks, len(r))
        units = np.bincount(owner, minlength=len(r)) * classes["size"]
        routes.free[:] = now.capacity[: len(routes.free)] - np.bincount(
            routes.links, units[self._users]
        )
        kernel.count_blockers(classes, routes)
        classes["blocked"] = self._loop.length * (classes["blockers"] > 0)

    def _restart(self, period: Period, loads: Floats) -> None:
        now = self._physics.at(period.start)
        assert now.capacity is not None and period.restart is not None
        calls = starting_calls(*self._shape, now.capacity, loads, period.restart)
        self._loop.calls.restart(
            calls, self._loop.keys, now.holding, period.epoch, self._physics.law
        )

    def run_to(self, fraction: float) -> None:
        """Simulate up to this fraction of the period."""
        self._loop.run_to(fraction, self._routes)

    def close(self) -> tuple[Reading, int]:
        """Return the period's reading, and its number of transitions."""
        blocking, starts, transitions = self._loop.close()
        return Reading(self._classes["busy"] / self._loop.length, blocking, starts), transitions

    def state(self) -> State:
        """Return the class of each call, and the time that it has left."""
        return {CALLS: self._loop.calls.between_periods}
