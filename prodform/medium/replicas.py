"""The engine `replicas`: blocks of 256 copies of a network, each an exact sampler of its law.

This is what a kind's sampler must do. `blocks.py` runs it.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, Word, scrambled
from prodform.medium.protocol import Period
from prodform.messages.legs import LEGS

BLOCK = 256  # copies
USUAL_COPIES, MOST_COPIES = 1024, 2**20
STARTS_PER_SCOUT = 64  # so that each has four copies of a block, and shows in their mean
SILENT = -700.0  # an r at which nothing starts


class Sampler(Protocol):
    """A kind's part of the engine. It keeps its agents in an order of its own."""

    order: Ints
    rows: int  # of its sums, which the network's `reader` interprets
    # So many successive blocks share their random numbers, and may be swept as one array, side by
    # side in its last axis. Their keys are successive too, from a multiple of this number.
    abreast: int
    sweeps_at_once: int  # that its kernel works on

    def set_r(self, r: Floats) -> None: ...

    def start(self, number: int) -> Array:
        """Return a block with a row per agent, for a leg or a scout; see `starts_of_copies`."""

    def sweep(self, block: Array, key: Word, sweeps: range, sums: Ints, late: bool) -> None:
        """The result must not depend on how a run is cut into calls, at `sweeps_at_once`.

        `late` sweeps are those over which memory is measured. They must share no table of random
        patterns with the others, or a pattern that came twice would look like memory.
        """

    def compare(self, earlier: Array, block: Array, changes: Ints) -> None:
        """Add 256 × the squared changes, and what those would be if nothing were remembered."""


SamplerRecipe = Callable[[], Sampler]


def rank_table(orders: int, late: bool) -> Array:
    """Orders of −128..127, each written twice, so that any turn is a slice."""
    keys = scrambled(np.arange(1 + late, 2 * orders * BLOCK + 1, 2, dtype=np.uint64))
    return np.tile(keys.reshape(orders, BLOCK).argsort() - 128, 2).astype(np.int8).ravel()


def starts_of_copies(number: int, further_starts: int) -> Ints:
    """Return the start of each copy of a block: one for all in a leg, and many in a scout."""
    if number < LEGS:
        return np.full(BLOCK, number)
    first = (number - LEGS) * STARTS_PER_SCOUT
    return LEGS + first + np.arange(BLOCK) % min(further_starts - first, STARTS_PER_SCOUT)


def sweeps_in(period: Period) -> int:
    return max(round(period.start + period.length) - round(period.start), 1)
