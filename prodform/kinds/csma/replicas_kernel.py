"""Sweeps of a CSMA network, in 256 copies at once, with a bit for each.

    active = coin AND NOT (any neighbour active)

The coin's chance depends on whether the link was active; see `chances_of` in `replicas.py`. All 256
coins come from one hash: for a chance p, a tabulated pattern with floor(256 p + u) ones, turned by
a random number of bytes. So each bit has exactly the right chance and each copy is an exact chain,
while the number of ones hardly varies, which removes noise.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Word, scrambled
from prodform.base.jit import inline, kernel
from prodform.base.lanes import COPIES, WORDS, load, store, total
from prodform.medium.streams import draw, quick_draw

PATCH = 256  # links whose state fits in a core's first cache
CERTAIN = 2.0**63  # a chance of 1, as a whole number
# Unsigned indices need no test for wrapping round.
_ONE, _TWO, _WORDS = np.uint64(1), np.uint64(2), np.uint64(WORDS)


@cache
def coin_table(late: bool) -> Array:
    """Eight patterns for each number of ones. Each is 32 bytes, twice, so that a turn is a slice.

    A turn gives all bytes the same chance, and the choice of a pattern all places within a byte.
    """
    keys = scrambled(np.arange(1 + late, 2 * (COPIES + 1) * 9 * COPIES + 1, 2, dtype=np.uint64))
    keys = keys.reshape(COPIES + 1, 9, 32, 8)
    ranks = keys[:, 8].reshape(COPIES + 1, COPIES).argsort().reshape(-1, 32, 8)
    by_place = (ranks < np.arange(COPIES + 1)[:, None, None]).sum(axis=1)
    shifted = np.stack([np.roll(by_place, shift, axis=1) for shift in range(8)], axis=1)
    ones = keys[:, :8].argsort(axis=2) < shifted[:, :, None, :]
    return np.tile(np.packbits(ones, axis=3, bitorder="little")[..., 0], 2).ravel()


class Conflicts(NamedTuple):
    """Link i conflicts with those whose words begin at neighbours[first[i]:first[i + 1]]."""

    first: Array
    neighbours: Array  # in pairs, so a link with an odd number lists one of them twice
    reach: Array  # of each patch: the last one that it has a conflict with, or itself


class Links(NamedTuple):
    """What a sampler has to itself."""

    chances: Array  # a row per link: to start and to stay active where it is free, × CERTAIN
    blocked: Array  # room for the words of a patch
    done: Array  # room for the number of patches that each sweep of a burst has updated


@inline
def _coins(table: Array, chance: Word, bits: Word) -> Word:
    """The lowest 9 bits choose the pattern and its turn, and the rest are u."""
    ones = (chance + (bits >> np.uint64(9))) >> np.uint64(55)
    return load(table, (ones << np.uint64(9)) + (bits & np.uint64(0b111_0_11111)))


@inline
def _update(
    patch: int, conflicts: Conflicts, links: Links, table: Array, words: Array, stream: Word,
    sums: Array,
) -> None:  # fmt: skip
    first, neighbours = conflicts.first, conflicts.neighbours
    low, high = np.uint64(patch * PATCH), np.uint64(min((patch + 1) * PATCH, len(first) - 1))
    edge = np.uint64(first[low])
    for i in range(low, high):
        active, last = load(words, i * _WORDS), first[i + _ONE]
        blocked = active & 0
        while edge < last:
            blocked = blocked | load(words, neighbours[edge]) | load(words, neighbours[edge + _ONE])
            edge += _TWO
        bits = quick_draw(stream, i)  # a copy needs only one of the two coins, so they can share it
        starts = _coins(table, links.chances[i, 0], bits) & ((active | blocked) ^ -1)
        stays = _coins(table, links.chances[i, 1], bits) & active
        store(words, i * _WORDS, starts | stays)
        store(links.blocked, (i - low) * _WORDS, blocked)
    # Counting is quicker from memory than from the vector registers.
    for i in range(low, high):
        sums[0, i] += total(load(words, i * _WORDS))
    for i in range(low, high if len(sums) > 1 else low):
        sums[1, i] += total(load(links.blocked, (i - low) * _WORDS))


@kernel
def sweep(
    conflicts: Conflicts, links: Links, table: Array, words: Array, key: Word, begin: int, end: int,
    sums: Array,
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
                    _update(done[place], conflicts, links, table, words, stream, sums)
                    done[place] += 1
