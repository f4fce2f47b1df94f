"""Starting states of a loss network that lie far apart, and between them serve every class."""

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.files import compiling_alone
from prodform.base.jit import kernel
from prodform.messages.legs import LEGS
from prodform.topology import limits

# Filling goes on by turns, the least served class first, for so many starts beyond the legs'.
_FURTHER_TURNS = 3


@kernel
def _pack(first: Ints, route: Ints, size: Ints, free: Ints, order: Ints, calls: Ints) -> None:
    """Let each class in turn take its `calls`, and cut those down to what fits."""
    for k in order:
        for link in route[first[k] : first[k + 1]]:
            calls[k] = min(calls[k], free[link] // size[k])
        for link in route[first[k] : first[k + 1]]:
            free[link] -= calls[k] * size[k]


def first_calls(first: Ints, route: Ints, size: Ints, capacity: Ints) -> list[Ints]:
    """Return rounds of one call for each class in them. Every class that can fit is in one."""
    fits_alone = np.minimum.reduceat(capacity[route], first[:-1]) >= size
    waiting = fits_alone.astype(np.int64)
    rounds: list[Ints] = []
    while waiting.any():
        calls = waiting.copy()
        _pack(first, route, size, capacity.copy(), np.flatnonzero(waiting), calls)
        rounds.append(calls)
        waiting -= calls
    return rounds


def further_starts(first: Ints, route: Ints, size: Ints, capacity: Ints) -> int:
    """Return the number of starts beyond the legs'. Two classes have one leg each already."""
    if len(size) <= 2:
        return 0
    with compiling_alone():
        return _FURTHER_TURNS + len(first_calls(first, route, size, capacity))


def starting_calls(
    first: Ints, route: Ints, size: Ints, capacity: Ints, loads: Floats, number: int
) -> Ints:
    """Return each class's calls in the start with this number.

    Start 0 is empty. Start 1 is filled by the widest calls first, and each next one first by the
    classes that have had least so far. Those turns depend on the loads, and need not reach every
    class. So the last starts each begin with a round of `first_calls`, whose classes then fill up.
    """
    plenty = np.ceil(np.minimum(loads + 3 * np.sqrt(loads), limits.CAPACITY)).astype(np.int64)
    width = size * np.diff(first)
    calls: Ints = np.zeros_like(plenty)
    if (round_number := number - LEGS - _FURTHER_TURNS) < 0:
        served = np.zeros(len(plenty))
        for _ in range(number):
            calls = plenty.copy()
            _pack(first, route, size, capacity.copy(), np.lexsort((-width, served)), calls)
            served += calls / np.maximum(plenty, 1)
        return calls

    rounds, free = first_calls(first, route, size, capacity), capacity.copy()
    if round_number < len(rounds):  # another component of the network may have more
        calls = np.minimum(rounds[round_number], plenty)
        _pack(first, route, size, free, np.arange(len(calls)), calls)
    more = plenty - calls
    _pack(first, route, size, free, np.lexsort((-width, -calls)), more)
    return np.asarray(calls + more)
