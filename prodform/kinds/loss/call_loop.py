"""What the simulators of calls share, whether those keep to one route or overflow."""

from collections.abc import Callable
from typing import Any

import numpy as np

from prodform.base.arrays import Array, Floats, Ints
from prodform.kinds.loss.calls_in_progress import CallsInProgress
from prodform.kinds.loss.events_kernel import Calls, first_attempts
from prodform.medium.protocol import Period, Physics
from prodform.medium.streams import stream_keys, ticks_per_time
from prodform.medium.tournament import tree_of


class CallLoop:
    """Keeps a period's clock, the pending attempts and the calls in progress, and runs a kernel.

    `classes` has a record for each class, with at least the fields that `advance_by` reads.
    """

    def __init__(
        self, advance: Callable[..., int], classes: Array, members: Ints, physics: Physics,
        calls: Floats,
    ) -> None:  # fmt: skip
        self._advance, self._classes, self._physics = advance, classes, physics
        self.keys = stream_keys(physics.seed, members)
        self.calls = CallsInProgress(calls)

    def open(self, period: Period, r: Floats) -> tuple[Ints, Ints]:
        """Begin a period. Return the owner of each call in progress, and its ticks within it."""
        now, classes = self._physics.at(period.start), self._classes
        self.clock = ticks_per_time(period.length, now.longest_holding)
        self.length = int(period.length * self.clock)
        classes["asleep"] = classes["starts"] = 0
        with np.errstate(divide="ignore", over="ignore"):
            classes["gap"] = self.clock / (np.exp(r) * now.base_rate)
        classes["holding"] = self.clock * now.holding
        attempts = np.empty(len(r), np.int64)
        first_attempts(classes, self.keys, period.epoch, attempts)
        self._attempts = tree_of(attempts)
        owners, ends = self.calls.open(self.clock)
        return owners, np.minimum(ends, self.length)

    def run_to(self, fraction: float, network: Any) -> None:
        """Simulate up to this fraction of the period. `network` is the kernel's own view of it."""
        state = self._classes, network, self._attempts
        law, horizon = self._physics.law, int(fraction * self.length)

        def advance(calls: Calls, spares: int) -> int:
            return self._advance(*state, calls, spares, law, horizon, self.length)

        self.calls.run(advance)

    def close(self) -> tuple[Floats, Floats, int]:
        """End the period. Return each class's blocking and rate of starts, and the transitions."""
        classes, length = self._classes, self.length
        transitions = self.calls.close(length, self.clock, classes["starts"].sum())
        return classes["blocked"] / length, classes["starts"] * (self.clock / length), transitions
