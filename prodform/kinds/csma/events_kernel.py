"""Exact CSMA without an event queue.

A link's next attempt can be decided once no neighbour has an earlier one pending: nothing else can
still block it. Each link counts the neighbours that it waits for, and is ready at zero. Ready links
may be taken in any order and give the same path, so a large graph is swept tile by tile, in cache.
A start tells the neighbours when it will end, so ends are not events at all.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, Word
from prodform.base.jit import inline, kernel
from prodform.medium.streams import draw, gap_ticks, holding_ticks

LINK = np.dtype(
    [
        ("attempt", np.int64),  # instant of its next attempt
        ("clear", np.int64),  # when it and all its neighbours will have ended
        ("waits", np.int32),  # neighbours with an earlier attempt pending
        ("sleeps", np.int32),  # 1: it skips the attempts that are sure to be blocked
        ("key", np.uint64),
        ("gap", np.float64),  # mean ticks between attempts
        ("holding", np.float64),  # mean ticks of a transmission
        ("end", np.int64),  # of its latest transmission
        ("busy", np.int64),  # ticks of all its transmissions, to their ends
        ("starts", np.int64),
        ("trace", np.int64),  # checksum of the instants of its starts
    ],
    align=True,
)
START = np.dtype([("begin", np.int64), ("end", np.int64), ("link", np.int64)])
SENSE = np.dtype([("blocked", np.int64), ("blocked_until", np.int64)], align=True)
# Decides a link's attempt under a holding law, draws its next, and returns 1 if it started.
Attempt = Callable[[Word, float], int]
TILE = 1 << 11
_ZERO, _ONE = np.uint64(0), np.uint64(1)  # unsigned indices need no test for wrapping round

# A slow link walks its whole Poisson stream. That wastes little, and a ghost copy that went wrong
# falls back into step. A fast one must sleep while blocked, or the cost would grow with e^r.
_SLEEP_ABOVE = 0.75


class Conflicts(NamedTuple):
    """The neighbours of link i are neighbours[first[i]:first[i + 1]]."""

    first: Array
    neighbours: Array


class Scratch(NamedTuple):
    """Working room, since a kernel may not allocate."""

    ready: Array  # room for every link and one more
    taken: Array  # room for a tile
    log: Array


@kernel
def open_period(
    links: Array, senses: Array, graph: Conflicts, keys: Array, epoch: int, ends: Ints,
    rates: Floats, holding: Floats, clock: float,
) -> None:  # fmt: skip
    """Draw each first attempt. Pending ones may be dropped, because waits have no memory."""
    for i in range(len(links)):
        blocked_until = 0
        for k in graph.neighbours[graph.first[i] : graph.first[i + 1]]:
            blocked_until = max(blocked_until, ends[k])
        if len(senses):
            senses[i].blocked = senses[i].blocked_until = blocked_until
        link = links[i]
        link.end, link.clear = ends[i], max(ends[i], blocked_until)
        link.key = draw(keys[i], epoch)
        link.gap = clock / rates[i]
        link.holding = clock * holding[i]
        link.sleeps = rates[i] * holding[i] > _SLEEP_ABOVE
        link.attempt = link.clear * link.sleeps + gap_ticks(draw(link.key, 0), link.gap)
        link.busy = link.end
        link.starts = link.trace = 0


@inline
def _precedes(instant: int, link: int, other_instant: int, other_link: int) -> bool:
    return instant - (link < other_link) < other_instant


@kernel
def count_waits(links: Array, graph: Conflicts, which: Ints) -> None:
    """Count anew, for each of these links, the neighbours that it waits for."""
    for i in which:
        waits = 0
        for k in graph.neighbours[graph.first[i] : graph.first[i + 1]]:
            waits += _precedes(links[k].attempt, k, links[i].attempt, i)
        links[i].waits = waits


@inline
def start_if(link: Word, success: Word, bits: Word, law: float) -> Word:
    """Start a transmission at the link's attempt if `success` is 1. Return its end, or else 0."""
    # Arithmetic in place of branches, which the processor could not predict.
    now = link.attempt
    length = holding_ticks(bits, link.holding, law) * success
    end = (now + length) * success
    link.end = max(link.end, end)
    link.clear = max(link.clear, end)
    link.busy += length
    link.starts += success
    link.trace = link.trace + now * success
    return end


@inline
def _attempt(link: Word, law: float) -> int:
    """Decide the attempt of a link that always has something to send, and draw its next."""
    now = link.attempt
    bits = draw(link.key, now)
    success = np.int64(link.clear <= now)
    start_if(link, success, bits, law)
    link.attempt = max(now, link.clear * link.sleeps) + gap_ticks(bits, link.gap)
    return int(success)


@inline
def _tell_neighbours(links: Array, graph: Conflicts, i: Word, ready: Array, count: Word) -> Word:
    """Pass on a link's end and next attempt, and append whoever is then ready."""
    link: Word = links[i]
    following, end, waits = link.attempt, link.end, 0
    edge, last = np.uint64(graph.first[i]), np.uint64(graph.first[i + _ONE])
    while edge < last:
        k = graph.neighbours[edge]
        edge += _ONE
        other = links[k]
        other.clear = max(other.clear, end)
        overtaken = _precedes(other.attempt, k, following, i)
        waits += overtaken
        other.waits -= overtaken
        ready[count] = k
        count += np.uint64(other.waits == 0)
    link.waits = waits
    ready[count] = i
    return count + np.uint64(waits == 0)


@inline
def _drain_tile(
    attempt: Attempt, links: Array, graph: Conflicts, law: float, horizon: int, low: int, high: int,
    scratch: Scratch, logged: int,
) -> tuple[bool, int]:  # fmt: skip
    """Advance links low..high until each waits for the horizon or for a link outside."""
    ready, taken, log = scratch
    count, moved = _ZERO, False
    for i in range(low, high):
        ready[count] = i
        count += np.uint64(links[i].waits == 0)
    # Ready links are never neighbours, so the processor can overlap the work within each loop.
    while count > 0 and (len(log) == 0 or logged + TILE <= len(log)):
        due = _ZERO
        for j in range(count):
            i = ready[j]
            now = links[i].attempt
            if now < horizon and low <= i < high:
                taken[due] = i
                due += _ONE
                started = attempt(links[i], law)
                if len(log):
                    entry = log[logged]
                    entry.begin, entry.end, entry.link = now, links[i].end, i
                    logged += started
        count = _ZERO
        moved |= bool(due)
        for j in range(due):
            count = _tell_neighbours(links, graph, taken[j], ready, count)
    return moved, logged


@inline
def advance_by(
    attempt: Attempt, links: Array, graph: Conflicts, law: float, horizon: int, scratch: Scratch,
    logged: int,
) -> int:  # fmt: skip
    """Decide every attempt before `horizon`, each by the function `attempt`.

    Starts go into the log from position `logged`, unless it has length 0. Returns the new position,
    early if less than a tile of room is left.
    """
    shift, moved = 0, True
    while moved:
        moved = False
        for low in range(-shift, len(links), TILE):
            high = min(low + TILE, len(links))
            progress, logged = _drain_tile(
                attempt, links, graph, law, horizon, max(low, 0), high, scratch, logged
            )
            moved |= progress
        shift = TILE // 2 - shift  # what lags at the seams is mid-tile in the next sweep
    return logged


@kernel
def advance(
    links: Array, graph: Conflicts, law: float, horizon: int, scratch: Scratch, logged: int
) -> int:
    """Do `advance_by` for links that always have something to send."""
    return advance_by(_attempt, links, graph, law, horizon, scratch, logged)


@kernel
def sense(senses: Array, graph: Conflicts, starts: Array, order: Ints) -> None:
    """Add logged transmissions, in order of time, to the time for which neighbours were blocked."""
    for position in order:
        start = starts[position]
        for k in graph.neighbours[graph.first[start.link] : graph.first[start.link + 1]]:
            other = senses[k]
            other.blocked += max(start.end - max(start.begin, other.blocked_until), 0)
            other.blocked_until = max(other.blocked_until, start.end)
