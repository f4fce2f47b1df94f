"""The heat bath of a CSMA network, in 256 copies at once, with a bit for each.

    active = coin AND NOT (any neighbour active)

A coin is 1 with chance p = ρ/(1 + ρ). All 256 come from one hash: a tabulated pattern with
floor(256 p + u) ones, turned by a random number of bytes. So each bit has exactly the right chance
and each copy is an exact chain, while the number of ones hardly varies, which removes noise.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Word, scrambled
from prodform.base.jit import inline, kernel
from prodform.base.lanes import COPIES, WORDS, load, store, total
from prodform.medium.streams import draw, quick_draw

PATCH, TILE = 256, 2048  # links whose state fits in a core's first cache, and in its second
CERTAIN = 2.0**63  # a chance of 1, as a whole number
_ONE, _WORDS = np.uint64(1), np.uint64(WORDS)  # unsigned indices need no test for wrapping round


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


class Links(NamedTuple):
    """Link i conflicts with those whose words begin at neighbours[first[i]:first[i + 1]]."""

    first: Array
    neighbours: Array
    chance: Array  # p × CERTAIN
    blocked: Array  # room for the words of a patch


@inline
def _coins(table: Array, chance: Word, bits: Word) -> Word:
    """The lowest 9 bits choose the pattern and its turn, and the rest are u."""
    ones = (chance + (bits >> np.uint64(9))) >> np.uint64(55)
    return load(table, (ones << np.uint64(9)) + (bits & np.uint64(0b111_0_11111)))


@kernel
def sweep(
    links: Links, table: Array, words: Array, key: Word, begin: int, end: int, sums: Array
) -> None:
    """Update each link for sweeps begin..end, a tile at a time.

    Row 0 of `sums` counts the copies in which a link is active, and any row 1 the blocked.
    """
    count, first = len(links.chance), links.first
    for tile in range(0, count, TILE):
        for number in range(begin, end):
            stream, edge = draw(key, number), np.uint64(first[tile])
            for patch in range(tile, min(tile + TILE, count), PATCH):
                low, high = np.uint64(patch), np.uint64(min(patch + PATCH, count))
                for i in range(low, high):
                    blocked = load(words, 0) & 0
                    while edge < first[i + _ONE]:
                        blocked = blocked | load(words, links.neighbours[edge])
                        edge += _ONE
                    coins = _coins(table, links.chance[i], quick_draw(stream, i))
                    store(words, i * _WORDS, coins & (blocked ^ -1))
                    store(links.blocked, (i - low) * _WORDS, blocked)
                # Counting is quicker from memory than from the vector registers.
                for i in range(low, high):
                    sums[0, i] += total(load(words, i * _WORDS))
                for i in range(low, high if len(sums) > 1 else low):
                    sums[1, i] += total(load(links.blocked, (i - low) * _WORDS))
