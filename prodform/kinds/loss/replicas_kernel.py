"""A loss network in 256 copies at once, with a lane for each.

Given the other classes, a class's number of calls is Poisson, cut off at what fits. It proposes a
fresh Poisson number and keeps that where it fits, which is a Metropolis step. In a copy with so
little room that most proposals would fail, it draws from the cut-off law directly.

The 256 proposals are the quantiles at (rank + u)/256, for ranks in a random order. So each is
exactly Poisson, while their sum hardly varies, which removes noise.
"""

import math
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, Word
from prodform.base.jit import inline, kernel
from prodform.base.lanes import COPIES, load, store, total, where, widened
from prodform.medium.streams import draw, exponential

CLASS = np.dtype(
    [
        ("load", np.float64),
        ("size", np.int64),
        ("most", np.int64),  # calls that fit into the empty network
        ("least", np.int64),  # calls at the first entry of its distribution function
        ("begin", np.int64),  # of those entries
        ("end", np.int64),
        ("tight", np.int64),  # with room for fewer calls, it draws directly
    ]
)
ORDERS = 16
TIGHT = 0.15  # the chance of a proposal that fits, below which a direct draw pays
_WIDE = 500.0  # a load above which a search per lane beats a comparison per value
_LARGEST_CHANGE = 1 << 16  # so that sums of squares stay whole numbers


class Calls(NamedTuple):
    """Class k uses the links whose lanes begin at links[first[k]:first[k + 1]]."""

    first: Array
    links: Array
    classes: Array
    cumulative: Floats  # each class's Poisson distribution function, times 256
    ranks: Array
    free: Array  # circuits, a lane for each link
    scratch: Array  # room for two sets of lanes


@kernel
def tabulate(classes: Array, cumulative: Floats) -> None:
    for k in range(len(classes)):
        own = classes[k]
        weight, summed = 1.0, 0.0
        for entry in range(own.begin, own.end):
            summed += weight
            cumulative[entry] = summed
            weight *= own.load / (own.least + entry - own.begin + 1)
        own.tight = own.least
        for entry in range(own.begin, own.end):
            cumulative[entry] = cumulative[entry] / summed * COPIES
            own.tight += cumulative[entry] < TIGHT * COPIES
        own.tight = min(own.tight, own.most + 1)


@inline
def _search(cumulative: Floats, low: int, high: int, level: float) -> int:
    """The first entry above the level. The last one is."""
    high -= 1
    while low < high and cumulative[np.uint64(low)] <= level:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if cumulative[np.uint64(middle)] <= level else (low, middle)
    return low


@inline
def _proposals(calls: Calls, own: Word, bits: Word, like: Word) -> Word:
    """The top 44 bits are u, and the rest choose the order of the ranks."""
    order = np.int64(bits & np.uint64(ORDERS - 1)) * 2 * COPIES
    turn, flip = np.int64(bits >> np.uint64(4)) & 255, np.int64(bits >> np.uint64(12)) & 255
    u, cumulative = np.int64(bits >> np.uint64(20)) * 2.0**-44, calls.cumulative
    if own.load > _WIDE:
        for lane in range(COPIES):
            rank = (calls.ranks[order + turn + lane] + 128) ^ flip
            entry = _search(cumulative, own.begin, own.end, rank + u)
            calls.scratch[lane] = min(own.least + entry - own.begin, own.most + 1)
        return load(calls.scratch, 0)
    ranks = load(calls.ranks, order + turn) ^ flip
    entry = _search(cumulative, own.begin, own.end, u)
    lowest, above = min(own.least + entry - own.begin, own.most + 1), ranks & 0
    last = min(entry + min(own.most + 1 - lowest, 255), own.end - 1)
    while entry < last and cumulative[np.uint64(entry)] <= COPIES - 1 + u:
        above = above + widened(ranks >= math.ceil(cumulative[np.uint64(entry)] - u) - 128, above)
        entry += 1
    return widened(above, like) + lowest


@inline
def cut_off_draw(load: float, room: int, key: Word) -> int:
    """From Poisson(load) on 0..room, where room < load: by rejection from a geometric law."""
    decay, attempt = math.log(load / room), 0
    while True:
        bits = draw(key, attempt)
        short, attempt = int(exponential(bits) / decay), attempt + 1
        if short < 2:
            return room - short
        if short <= room:
            excess = short * math.log(room) + math.lgamma(room - short + 1) - math.lgamma(room + 1)
            if exponential(bits >> np.uint64(32)) > excess:
                return room - short


@kernel
def sweep(calls: Calls, counts: Array, key: Word, begin: int, end: int, sums: Array) -> None:
    """Update each class for sweeps begin..end. `sums` counts its calls, and its blocked copies."""
    free, scratch = calls.free, calls.scratch
    for number in range(begin, end):
        stream = draw(key, number)
        for k in range(np.uint64(len(calls.classes))):
            own, bits = calls.classes[k], draw(stream, k)
            first, last = calls.first[k], calls.first[k + np.uint64(1)]
            old, spare = load(counts, k * np.uint64(COPIES)), load(free, calls.links[first])
            for entry in range(first, last):
                other = load(free, calls.links[entry])
                spare = where(other < spare, other, spare)
            room = spare + old * own.size  # in circuits
            proposed = _proposals(calls, own, bits, old)
            new = where(proposed * own.size <= room, proposed, old)
            if own.tight > 1 and total(room < own.tight * own.size):
                store(scratch, 0, new)
                store(scratch, COPIES, room)
                for lane in range(COPIES):
                    if own.size <= scratch[COPIES + lane] < own.tight * own.size:
                        fitting = scratch[COPIES + lane] // own.size
                        scratch[lane] = cut_off_draw(own.load, fitting, draw(bits, lane))
                new = load(scratch, 0)
            store(counts, k * np.uint64(COPIES), new)
            taken = (new - old) * own.size
            for entry in range(first, last):
                store(free, calls.links[entry], load(free, calls.links[entry]) - taken)
            sums[0, k] += total(new)
            sums[1, k] += total(spare - taken < own.size)


@kernel
def count_free(calls: Calls, counts: Array, capacity: Array) -> None:
    for link in range(len(capacity)):
        store(calls.free, link * COPIES, (load(calls.free, 0) & 0) + capacity[link])
    for k in range(len(calls.classes)):
        taken = load(counts, k * COPIES) * calls.classes[k].size
        for link in calls.links[calls.first[k] : calls.first[k + 1]]:
            store(calls.free, link, load(calls.free, link) - taken)


@kernel
def compare(earlier: Array, counts: Array, changes: Ints) -> None:
    """Add 256 × the squared changes, and what those would be if nothing were remembered."""
    for k in range(changes.shape[1]):
        origin = np.int64(counts[k * COPIES])
        sum_then = sum_now = squares = products = 0
        for lane in range(k * COPIES, (k + 1) * COPIES):
            then = min(max(earlier[lane] - origin, -_LARGEST_CHANGE), _LARGEST_CHANGE)
            now = min(max(counts[lane] - origin, -_LARGEST_CHANGE), _LARGEST_CHANGE)
            sum_then, sum_now = sum_then + then, sum_now + now
            squares, products = squares + then * then + now * now, products + then * now
        changes[0, k] += COPIES * (squares - 2 * products)
        changes[1, k] += COPIES * squares - 2 * sum_then * sum_now
