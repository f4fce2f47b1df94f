"""The engine `replicas`: blocks of 256 copies of a network, each an exact sampler of its law.

A block's path depends on its number alone, and its sums are whole numbers. So blocks may run
anywhere, and still add up to the same bits.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from typing import Protocol

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, Word, aligned, scrambled
from prodform.base.files import compiling_alone
from prodform.medium.protocol import Period
from prodform.messages.legs import LEGS

BLOCK = 256  # copies
USUAL_COPIES, MOST_COPIES = 1024, 2**20
STARTS_PER_SCOUT = 64  # so that each has four copies of a block, and shows in their mean
SILENT = -700.0  # an r at which nothing starts
_LAG = 3  # memory is measured over the last third of a period
_TURN = 1 << 20  # updates of a block in one call of a kernel, which take some milliseconds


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


def compacted(sums: Ints) -> Ints:
    """Return the sums in half the bytes, if they fit."""
    return sums.astype(np.uint32) if sums.max() < 2**32 else sums


def _bundles_of(numbers: Sequence[int], abreast: int, threads: int) -> list[list[int]]:
    """Return the places of the blocks that are swept as one, unless a thread would then be idle."""
    bundles = []
    for _, group in groupby(range(len(numbers)), lambda place: numbers[place] // abreast):
        places = list(group)
        bundles += [places] if len(places) == abreast else [[place] for place in places]
    is_even = len(bundles) % threads == 0 or len(bundles) > 2 * threads
    return bundles if is_even else [[place] for place in range(len(numbers))]


class Blocks:
    """Some of a run's blocks. Which thread sweeps one, or where it pauses, never shows in the sums.

    Nor does it show whether a block is swept alone or in a *bundle*, side by side with the next.
    The kernels release Python's lock, so the threads do use as many cores.
    """

    def __init__(
        self, build: SamplerRecipe, seed: int, numbers: Sequence[int], saved: Array | None,
        threads: int = 1,
    ) -> None:  # fmt: skip
        from prodform.medium.streams import stream_keys

        self._samplers = [build() for _ in range(threads)]  # each has room of its own to work in
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None
        sampler = self._samplers[0]
        self._places, self._members = (
            np.argsort(sampler.order),
            _bundles_of(numbers, sampler.abreast, threads),
        )
        leaders = np.array([numbers[members[0]] for members in self._members])
        groups, self._seats = np.divmod(leaders.astype(np.uint64), np.uint64(sampler.abreast))
        self._keys, self._r = stream_keys(seed, groups), np.zeros(0)
        with compiling_alone():  # once per node, and before the epochs
            sampler.set_r(np.zeros(len(self._places)))
            bundle, sums = np.tile(sampler.start(1), len(self._members[0])), self._no_sums()
            sampler.sweep(bundle, self._keys[0], range(1), sums[2:], late=False)
            sampler.compare(bundle, bundle, sums[:2])
        if saved is None:
            self._restart(0)
        else:
            self._bundles = [
                aligned(np.concatenate(list(saved[members]), axis=-1)[sampler.order])
                for members in self._members
            ]

    def _no_sums(self) -> Ints:
        return np.zeros((2 + self._samplers[0].rows, len(self._places)), np.int64)

    def _restart(self, number: int) -> None:
        start, self._bundles = self._samplers[0].start(number), []
        self._bundles += [aligned(np.tile(start, len(members))) for members in self._members]

    def _in_each_thread(self, work: Callable[[int], object]) -> None:
        list((self._pool.map if self._pool else map)(work, range(len(self._samplers))))

    def open(self, period: Period, r: Floats) -> None:
        """Begin a period."""
        sweeps = sweeps_in(period)
        if not np.array_equal(r, self._r):
            self._r, in_order = r.copy(), np.take(r, self._samplers[0].order, axis=-1)
            self._in_each_thread(lambda thread: self._samplers[thread].set_r(in_order))
        if period.restart is not None:
            self._restart(period.restart)
        streams = scrambled(self._keys + scrambled(np.array([period.epoch], np.uint64)))
        self._streams = streams - streams % np.uint64(self._samplers[0].abreast) + self._seats
        self._sweeps, self._marked_at = sweeps, sweeps - max(sweeps // _LAG, 1)
        self._done = [0] * len(self._bundles)  # sweeps
        self._earlier: dict[int, Array] = {}
        self._sums = [self._no_sums() for _ in self._samplers]

    def run_to(self, fraction: float) -> None:
        """Sweep up to this fraction of the period, at least.

        Blocks queue for short turns on any thread, so a slow core holds up none of them.
        """
        goal = fraction * self._sweeps
        waiting = deque(block for block, done in enumerate(self._done) if done < goal)

        def take_turns(thread: int) -> None:
            while True:
                try:
                    block = waiting.popleft()
                except IndexError:
                    return
                self._turn(block, self._samplers[thread], self._sums[thread])
                if self._done[block] < goal:
                    waiting.append(block)

        self._in_each_thread(take_turns)

    def _turn(self, number: int, sampler: Sampler, sums: Ints) -> None:
        block, done = self._bundles[number], self._done[number]
        if done == self._marked_at:
            self._earlier[number] = block.copy()
        late = done >= self._marked_at
        most = sampler.sweeps_at_once * max(_TURN // (sampler.sweeps_at_once * len(block)), 1)
        end = min(done + most, self._sweeps if late else self._marked_at)
        sampler.sweep(block, self._streams[number], range(done, end), sums[2:], late)
        if end == self._sweeps:
            sampler.compare(self._earlier.pop(number), block, sums[:2])
        self._done[number] = end

    def finish(self) -> Ints:
        """A column per agent: the two sums of `Sampler.compare`, then those of its sweeps."""
        self.run_to(1)
        (total, *others), self._sums = self._sums, []
        rows: dict[int, Ints] = {}

        def add_up(thread: int) -> None:
            for row in range(thread, len(total), len(self._samplers)):
                for more in others:
                    total[row] += more[row]
                rows[row] = np.take(compacted(total[row]), self._places)

        self._in_each_thread(add_up)
        return np.stack([rows[row] for row in range(len(total))])

    def state_of(self, place: int) -> Array:
        """Return one of these blocks, with a row per agent."""
        bundle, members = next(
            each for each in zip(self._bundles, self._members, strict=True) if place in each[1]
        )
        block = np.split(bundle, len(members), axis=-1)[members.index(place)]
        return np.take(block, self._places, axis=0)
