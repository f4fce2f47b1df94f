"""The heat bath of an Ising model in 256 copies at once, with a lane for each.

    up = logistic noise < 2 × (field + Σ coupling × neighbour)

All of it is in whole numbers, scaled to fill 32 bits. The 256 values of noise are the quantiles at
(rank + u)/256, for ranks in a random order, so their sum hardly varies. They are tabulated for four
values of u, which are drawn afresh every few sweeps. Within those sweeps a chance is off by under
1/1024, and on average not at all.
"""

from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Ints, Word
from prodform.base.jit import inline, kernel
from prodform.base.lanes import COPIES, load, store, total, widened
from prodform.medium.streams import draw, exponential, quick_draw

BURST = 8  # sweeps between draws of new noise
TABLES = 4
LOUDEST = 23.0  # noise, since draws have 32 bits
_ONE, _COPIES = np.uint64(1), np.uint64(COPIES)


class Spins(NamedTuple):
    """A lane holds 1 for up and 0 for down, so a site is up if noise < bias + Σ weight × lane."""

    first: Array
    neighbours: Array  # where their lanes begin
    weights: Array
    bias: Array
    pairs: Array  # where the lanes of each coupling's sites begin, if couplings are agents
    noise: Array  # each table is written twice, so that any turn is a slice


@inline
def _tabulate(noise: Array, ranks: Array, scale: float, bits: Word) -> None:
    for table in range(TABLES):
        offset = np.uint64(table << 22) | (bits & np.uint64((1 << 22) - 1))
        for lane in range(2 * table * COPIES, (2 * table + 1) * COPIES):
            level = np.uint64((ranks[lane] + 128) << 24) | offset
            noise[lane] = noise[lane + COPIES] = round(
                scale * (exponential(~level) - exponential(level))
            )


@kernel
def sweep(
    spins: Spins, ranks: Array, scale: float, lanes: Array, key: Word, begin: int, end: int,
    sums: Ints,
) -> None:  # fmt: skip
    """Update each site for sweeps begin..end. `sums` counts who is up, then which pairs agree."""
    sites = np.uint64(len(spins.bias))
    for number in range(begin, end):
        stream, edge = draw(key, number), np.uint64(0)
        if (number - begin) % BURST == 0:
            _tabulate(spins.noise, ranks, scale, stream)
        for i in range(sites):
            excess = load(spins.noise, quick_draw(stream, i) & np.uint64(0b11_0_11111111))
            last = np.uint64(spins.first[i + _ONE])
            while edge < last:  # neighbours of one weight are counted first, in narrow lanes
                weight, ups = spins.weights[edge], load(lanes, spins.neighbours[edge])
                edge, limit = edge + _ONE, min(edge + np.uint64(255), last)
                while edge < limit and spins.weights[edge] == weight:
                    ups = ups + load(lanes, spins.neighbours[edge])
                    edge += _ONE
                excess = excess - widened(ups, excess) * weight
            up = excess < spins.bias[i]
            store(lanes, i * _COPIES, widened(up, load(lanes, 0)))
            sums[i] += total(up)
        for k in range(np.uint64(len(spins.pairs))):
            agree = load(lanes, spins.pairs[k, 0]) ^ load(lanes, spins.pairs[k, 1]) ^ 1
            store(lanes, (sites + k) * _COPIES, agree)
            sums[sites + k] += total(agree >= 1)


@kernel
def align(first: Array, neighbours: Array, couplings: Array, order: Ints, signs: Array) -> None:
    """Give each site in turn the sign that suits those before it. `signs` begins as zeros."""
    for i in order:
        pull = 0.0
        for edge in range(first[i], first[i + 1]):
            pull += couplings[edge] * signs[neighbours[edge]]
        signs[i] = 1 if pull >= 0 else -1
