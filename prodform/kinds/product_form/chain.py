"""A reversible chain for any product form: Metropolis moves, proposed at Poisson instants.

Sums use `einsum`, because the order of a BLAS product depends on its number of threads.
"""

import numpy as np

from prodform.base.arrays import Array, Floats, Ints
from prodform.base.jit import kernel
from prodform.base.state import State
from prodform.medium.protocol import Period, Physics
from prodform.medium.streams import (
    draw,
    exponential,
    gap_ticks,
    scramble,
    stream_keys,
    ticks_per_time,
    uniform,
)
from prodform.messages.reading import Reading
from prodform.topology.networks import adjacency_lists

PROPOSALS = 4.0  # per unit of time


@kernel
def _walk(
    energy: Floats, first: Ints, neighbours: Ints, choices: int, keys: Array, epoch: int,
    gap: float, state: int, now: int, horizon: int, dwell: Ints,
) -> tuple[int, int, int]:  # fmt: skip
    """With no `first`, every other state is a neighbour. Unused choices leave the state as is."""
    key, moves = draw(keys[0], epoch), 0
    while now < horizon:
        bits = draw(key, now)
        choice = int(uniform(scramble(bits)) * choices)
        proposed = state
        if not len(first):
            proposed = choice + (choice >= state)
        elif choice < first[state + 1] - first[state]:
            proposed = neighbours[first[state] + choice]
        if now and energy[state] - energy[proposed] < exponential(bits >> np.uint64(32)):
            moves += proposed != state
            state = proposed
        wait = gap_ticks(bits, gap)
        dwell[state] += wait
        now += wait
    return state, now, moves


class ChainSimulator:
    """Walks over the rows of A, by the given `moves` or between any two."""

    def __init__(
        self, A: Floats, b: Floats, moves: Ints | None, physics: Physics, state: State
    ) -> None:
        self._A, self._b = A, b
        self._keys = stream_keys(physics.seed, np.arange(1))
        self._state = int(state.get("state", np.argmax(b)))
        self._first: Ints = np.zeros(0, np.int64)
        self._neighbours: Ints = np.zeros(0, np.int32)
        self._choices = len(b) - 1
        if moves is not None:
            self._first, self._neighbours = adjacency_lists(len(b), moves)
            self._choices = int(np.diff(self._first).max())

    def open(self, period: Period, r: Floats) -> None:
        self._epoch, self._r = period.epoch, r
        self._clock = ticks_per_time(period.length, 1)
        self._length = int(period.length * self._clock)
        self._energy = np.einsum("sk,k->s", self._A, r) + self._b
        if period.restart is not None:
            self._state = self._starting_state(period.restart)
        self._dwell = np.zeros(len(self._energy), np.int64)
        self._now = self._moves = 0

    def _starting_state(self, number: int) -> int:
        """The likeliest state, the one furthest from it, and the one furthest from both."""
        A, span = self._A, np.maximum(np.ptp(self._A, axis=0), 1e-300)
        state, distance = int(np.argmax(self._energy)), np.full(len(A), np.inf)
        for _ in range(number):
            distance = np.minimum(distance, np.einsum("sk,k->s", np.abs(A - A[state]), 1 / span))
            state = int(np.argmax(distance))
        return state

    def run_to(self, fraction: float) -> None:
        horizon = int(fraction * self._length)
        self._state, self._now, moves = _walk(
            self._energy, self._first, self._neighbours, self._choices, self._keys, self._epoch,
            self._clock / PROPOSALS, self._state, self._now, horizon, self._dwell,
        )  # fmt: skip
        self._moves += moves

    def close(self) -> tuple[Reading, int]:
        self._dwell[self._state] -= self._now - self._length
        shares = self._dwell / self._length
        occupancy = np.einsum("sk,s->k", self._A, shares)
        return Reading(occupancy, overview=(shares, self._r)), self._moves

    def state(self) -> State:
        return {"state": np.array(self._state)}
