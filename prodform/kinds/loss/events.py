"""A loss network, or some of its components, event by event."""

import numpy as np

from prodform.base.arrays import Floats, Ints, offsets
from prodform.base.state import CALLS, State
from prodform.kinds.loss import events_kernel as kernel
from prodform.kinds.loss.starts import starting_calls
from prodform.medium.protocol import Period, Physics
from prodform.medium.streams import residual_holding, stream_keys, ticks_of, ticks_per_time
from prodform.medium.tournament import IDLE, tree_of
from prodform.messages.reading import Reading
from prodform.topology import limits


class LossSimulator:
    """Keeps every call in progress, with the instant at which it ends."""

    def __init__(
        self, first: Ints, route: Ints, size: Ints, members: Ints, physics: Physics, state: State
    ) -> None:
        self._physics, self._shape = physics, (first, route, size)
        self._keys = stream_keys(physics.seed, members)
        self._under_way = state.get(CALLS, np.zeros((2, 0)))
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
        now, classes, routes = self._physics.at(period.start), self._classes, self._routes
        assert now.capacity is not None
        if period.restart is not None:
            self._restart(period, np.exp(r) * now.base_rate * now.holding)
        self._clock = ticks_per_time(period.length, now.longest_holding)
        self._length = int(period.length * self._clock)
        # Sorted, so that each class sums its calls in one order under any partition.
        owner, remaining = self._under_way[:, np.lexsort(self._under_way)]
        owner, ends = owner.astype(np.int64), ticks_of(remaining, self._clock)
        self._give_slots(owner, ends)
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
        limits.require_few_calls(int(calls.sum()))
        owner = np.repeat(np.arange(len(calls)), calls)
        serials = np.arange(len(owner)) - offsets(calls)[owner]
        left = residual_holding(self._keys[owner], serials, period.epoch, self._physics.law)
        self._under_way = np.array([owner, left * now.holding[owner]])

    def _give_slots(self, owner: Ints, ends: Ints) -> None:
        """Give each call a slot, and leave some spare."""
        limits.require_few_calls(len(owner))
        slots = 1 << max(3, len(owner).bit_length())
        self._spares = slots - len(owner)
        self._calls = kernel.Calls(
            tree_of(np.concatenate([ends, np.full(self._spares, IDLE)])),
            np.concatenate([owner, np.zeros(self._spares)]).astype(np.uint32),
            np.arange(slots - 1, -1, -1, dtype=np.uint32),
        )

    def _in_slots(self) -> tuple[Ints, Ints]:
        ends = self._calls.ends.when[len(self._calls.owner) :]
        return self._calls.owner[ends < IDLE], ends[ends < IDLE]

    def run_to(self, fraction: float) -> None:
        horizon = int(fraction * self._length)
        while True:
            self._spares = kernel.advance(
                self._classes, self._routes, self._attempts, self._calls, self._spares,
                self._physics.law, horizon, self._length,
            )  # fmt: skip
            if self._spares:
                return
            self._give_slots(*self._in_slots())

    def close(self) -> tuple[Reading, int]:
        classes, length = self._classes, self._length
        owner, ends = self._in_slots()
        transitions = 2 * classes["starts"].sum() + self._under_way.shape[1] - len(owner)
        self._under_way = np.array([owner, (ends - length) / self._clock])
        starts = classes["starts"] * (self._clock / length)
        reading = Reading(classes["busy"] / length, classes["blocked"] / length, starts)
        return reading, int(transitions)

    def state(self) -> State:
        return {CALLS: self._under_way}
