"""Sweeping blocks of copies on the threads of one process.

A block's path depends on its number alone, and its sums are whole numbers. So blocks may run
anywhere, and still add up to the same bits.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, aligned, scrambled
from prodform.base.files import compiling_alone
from prodform.medium.protocol import Period
from prodform.medium.replicas import Sampler, SamplerRecipe, sweeps_in

_LAG = 3  # memory is measured over the last third of a period
_TURN = 1 << 20  # updates of a block in one call of a kernel, which take some milliseconds


def _compacted(sums: Ints) -> Ints:
    """Return the sums in half the bytes, if they fit."""
    return sums.astype(np.uint32) if sums.max() < 2**32 else sums


def _bundles_of(numbers: Sequence[int], abreast: int, threads: int) -> list[list[int]]:
    """Return the places of the blocks that are swept as one, unless a thread would then be idle."""
    groups = groupby(range(len(numbers)), lambda place: numbers[place] // abreast)
    bundles = [list(places) for _, places in groups]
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
        self._places = np.argsort(sampler.order)
        self._members = _bundles_of(numbers, sampler.abreast, threads)
        leaders = np.array([numbers[members[0]] for members in self._members])
        groups, self._seats = np.divmod(leaders.astype(np.uint64), np.uint64(sampler.abreast))
        self._keys, self._r = stream_keys(seed, groups), np.zeros(0)
        with compiling_alone():  # once per node, and before the epochs
            sampler.set_r(np.zeros(len(self._places)))
            for width in set(map(len, self._members)):
                bundle, sums = np.tile(sampler.start(1), width), self._no_sums()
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
        self._bundles = []  # to free their memory first
        start = self._samplers[0].start(number)
        self._bundles = [aligned(np.tile(start, len(members))) for members in self._members]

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

        Bundles queue for short turns on any thread. Where they outnumber the threads, a quick core
        thus makes up for a slow one.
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
                rows[row] = np.take(_compacted(total[row]), self._places)

        self._in_each_thread(add_up)
        return np.stack([rows[row] for row in range(len(total))])

    def state_of(self, place: int) -> Array:
        """Return one of these blocks, with a row per agent."""
        bundle, members = next(
            each for each in zip(self._bundles, self._members, strict=True) if place in each[1]
        )
        block = np.split(bundle, len(members), axis=-1)[members.index(place)]
        return np.take(block, self._places, axis=0)
