"""Starting states of a loss network that lie far apart."""

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.jit import kernel
from prodform.topology import limits


@kernel
def _pack(first: Ints, route: Ints, size: Ints, free: Ints, order: Ints, calls: Ints) -> None:
    """Let each class in turn take its `calls`, and cut those down to what fits."""
    for k in order:
        for link in route[first[k] : first[k + 1]]:
            calls[k] = min(calls[k], free[link] // size[k])
        for link in route[first[k] : first[k + 1]]:
            free[link] -= calls[k] * size[k]


def starting_calls(
    first: Ints, route: Ints, size: Ints, capacity: Ints, loads: Floats, number: int
) -> Ints:
    """Empty; or filled by the widest calls first; or filled by those that this left out."""
    plenty = np.ceil(np.minimum(loads + 3 * np.sqrt(loads), limits.CAPACITY)).astype(np.int64)
    calls: Ints = np.zeros_like(plenty)
    width = size * np.diff(first)
    for _ in range(number):
        order, calls = np.lexsort((-width, calls / np.maximum(plenty, 1))), plenty.copy()
        _pack(first, route, size, capacity.copy(), order, calls)
    return calls
