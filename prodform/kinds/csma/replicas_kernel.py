"""Sweeps of a CSMA network, in one or two blocks of 256 copies at once, with a bit for each.

    active = coin AND NOT (any neighbour active)

The coin's chance depends on whether the link was active; see `chances_of` in `replicas.py`. All 256
coins come from one hash: for a chance p, a tabulated pattern with floor(256 p + u) ones, turned by
a random number of bytes, with its words rotated by a random number of bits. So each bit has exactly
the right chance and each copy is an exact chain, while the number of ones hardly varies, which
removes noise. The two blocks of a pair differ only in that rotation.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from prodform.base.abreast import PLACES_PER_AGENT, load_rotated, load_row, ones_of_both, store_row
from prodform.base.arrays import Array, Word, aligned, scrambled
from prodform.base.jit import inline, kernel
from prodform.base.lanes import COPIES
from prodform.medium.streams import draw, quick_draw

PATCH = 256  # links whose state fits in a core's first cache
CERTAIN = 2.0**63  # a chance of 1, as a whole number
# Unsigned indices need no test for wrapping round.
_ONE, _TWO, _PLACES = np.uint64(1), np.uint64(2), np.uint64(PLACES_PER_AGENT)
Seats = tuple[int, ...]


@cache
def coin_table(late: bool) -> Array:
    """A pattern for each number of ones. Each is 32 bytes, twice, so that a turn is a slice.

    More patterns would not stay in a core's first cache, and sweeps would take half as long again.
    """
    keys = scrambled(np.arange(1 + late, 2 * (COPIES + 1) * COPIES + 1, 2, dtype=np.uint64))
    ones = keys.reshape(COPIES + 1, COPIES).argsort() < np.arange(COPIES + 1)[:, None]
    return aligned(np.tile(np.packbits(ones, axis=1, bitorder="little"), 2).ravel())


class Conflicts(NamedTuple):
    """Link i conflicts with those at the places neighbours[first[i]:first[i + 1]]."""

    first: Array
    neighbours: Array  # in pairs, so a link with an odd number lists one of them twice
    reach: Array  # of each patch: the last one that it has a conflict with, or itself


class Links(NamedTuple):
    """What a sampler has to itself."""

    chances: Array  # a row per link: to start and to stay active where it is free, × CERTAIN
    done: Array  # room for the number of patches that each sweep of a burst has updated


@inline
def _coins(table: Array, chance: Word, bits: Word, seats: Seats) -> Word:
    """The lowest 5 bits choose the turn, the next 12 the rotations, and the highest are u."""
    ones = (chance + (bits >> np.uint64(9))) >> np.uint64(55)
    turned = (ones << np.uint64(6)) + (bits & np.uint64(31))
    return load_rotated(table, turned, bits >> np.uint64(5), seats)


@inline
def _update(
    patch: int, conflicts: Conflicts, links: Links, table: Array, words: Array, seats: Seats,
    stream: Word, sums: Array,
) -> None:  # fmt: skip
    first, neighbours = conflicts.first, conflicts.neighbours
    low, high = np.uint64(patch * PATCH), np.uint64(min((patch + 1) * PATCH, len(first) - 1))
    edge = np.uint64(first[low])
    for i in range(low, high):
        active, last = load_row(words, i * _PLACES, seats), first[i + _ONE]
        blocked = active & 0
        while edge < last:
            blocked = blocked | load_row(words, neighbours[edge], seats)
            blocked = blocked | load_row(words, neighbours[edge + _ONE], seats)
            edge += _TWO
        bits = quick_draw(stream, i)  # a copy needs only one of the two coins, so they can share it
        starts = _coins(table, links.chances[i, 0], bits, seats) & ((active | blocked) ^ -1)
        active = starts | (_coins(table, links.chances[i, 1], bits, seats) & active)
        store_row(words, i * _PLACES, active)
        counts = ones_of_both(active, blocked)
        sums[0, i] += counts & 0xFFFFFFFF
        if len(sums) > 1:
            sums[1, i] += counts >> 32


@kernel
def sweep(
    conflicts: Conflicts, links: Links, table: Array, words: Array, seats: Seats, key: Word,
    begin: int, end: int, sums: Array,
) -> None:  # fmt: skip
    """Update each link in turn, for sweeps begin..end.

    Row 0 of `sums` counts the copies in which a link is active, and any row 1 the blocked.

    The sweeps of a burst follow each other through the graph, while it is in the cache. Each waits
    until the one before has passed all neighbours of a patch, so the result is as if it had ended.
    """
    patches, done = len(conflicts.reach), links.done
    for burst in range(begin, end, len(done)):
        for place in range(len(done)):
            done[place] = 0
        for leading in range(patches):
            for place in range(min(len(done), end - burst)):
                while done[place] <= leading and (
                    place == 0 or conflicts.reach[done[place]] < done[place - 1]
                ):
                    stream = draw(key, burst + place)
                    _update(done[place], conflicts, links, table, words, seats, stream, sums)
                    done[place] += 1
