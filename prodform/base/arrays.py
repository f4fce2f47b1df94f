"""Names for the array types that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]
Word: TypeAlias = Any  # inside a kernel: an unsigned integer, or one record of an array
_CACHE_LINE = 64  # bytes


def plain(column: Array) -> list[Any]:
    """Python's own numbers, with None for what JSON cannot hold."""
    values = column.astype(object)
    if column.dtype.kind == "f":
        values[~np.isfinite(column)] = None
    return list(values)


def offsets(lengths: Ints | Flags) -> Ints:
    """Where each row of a ragged array begins, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def ragged_rows(starts: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Cut `rows` out of a ragged array: their new offsets, and the positions of their entries."""
    lengths = starts[rows + 1] - starts[rows]
    new = offsets(lengths)
    return new, np.repeat(starts[rows] - new[:-1], lengths) + np.arange(new[-1])


def groups(labels: Ints) -> list[Ints]:
    """The positions that hold each label, labels and positions both in rising order."""
    order = np.argsort(labels, kind="stable")
    return list(np.split(order, np.flatnonzero(np.diff(labels[order])) + 1))


def scrambled(x: Word) -> Word:
    """The finaliser of SplitMix64: 64 bits that look random, from a count."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def aligned(array: Array) -> Array:
    """Return a copy that begins a line of the cache, so that no row of 32 or 64 bytes spans two."""
    room = np.empty(array.nbytes + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    copy = room[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy
