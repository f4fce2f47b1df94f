"""The calls in progress of a loss network's simulator, each with the instant at which it ends."""

from collections.abc import Callable

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, offsets
from prodform.kinds.loss.events_kernel import Calls
from prodform.medium.streams import residual_holding, ticks_of
from prodform.medium.tournament import IDLE, tree_of
from prodform.topology import limits


class CallsInProgress:
    """`between_periods` has a column per call, with its owner and the time that it has left.

    An owner is a class, or a route of one. During a period the calls sit in a kernel's slots.
    """

    def __init__(self, between_periods: Floats) -> None:
        self.between_periods = between_periods

    def restart(self, calls: Ints, keys: Array, holding: Floats, epoch: int, law: float) -> None:
        """Begin with so many calls of each owner, found at a random moment of their holding."""
        limits.require_few_calls(int(calls.sum()))
        owner = np.repeat(np.arange(len(calls)), calls)
        serials = np.arange(len(owner)) - offsets(calls)[owner]
        left = residual_holding(keys[owner], serials, epoch, law)
        self.between_periods = np.array([owner, left * holding[owner]])

    def open(self, clock: float) -> tuple[Ints, Ints]:
        """Give the calls their slots. Return their owners and ends, on this clock."""
        # Sorted, so that each owner sums its calls in one order under any partition.
        owner, remaining = self.between_periods[:, np.lexsort(self.between_periods)]
        owner, ends = owner.astype(np.int64), ticks_of(remaining, clock)
        self._give_slots(owner, ends)
        return owner, ends

    def _give_slots(self, owner: Ints, ends: Ints) -> None:
        """Give each call a slot, and leave some spare."""
        limits.require_few_calls(len(owner))
        slots = 1 << max(3, len(owner).bit_length())
        self._spares = slots - len(owner)
        self._calls = Calls(
            tree_of(np.concatenate([ends, np.full(self._spares, IDLE)])),
            np.concatenate([owner, np.zeros(self._spares)]).astype(np.uint32),
            np.arange(slots - 1, -1, -1, dtype=np.uint32),
        )

    def _in_slots(self) -> tuple[Ints, Ints]:
        ends = self._calls.ends.when[len(self._calls.owner) :]
        return self._calls.owner[ends < IDLE], ends[ends < IDLE]

    def run(self, advance: Callable[[Calls, int], int]) -> None:
        """Call a kernel with the slots and the number of spare ones, until it leaves some spare."""
        while True:
            self._spares = advance(self._calls, self._spares)
            if self._spares:
                return
            self._give_slots(*self._in_slots())

    def close(self, length: int, clock: float, starts: int) -> int:
        """End a period of so many ticks and starts, and return its number of transitions."""
        owner, ends = self._in_slots()
        transitions = 2 * starts + self.between_periods.shape[1] - len(owner)
        self.between_periods = np.array([owner, (ends - length) / clock])
        return int(transitions)
