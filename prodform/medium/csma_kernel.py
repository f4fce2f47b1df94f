"""Exact CSMA without an event queue.

A link's next attempt can be decided once no neighbour has an earlier one pending: nothing else can
still block it. Each link counts the neighbours that it waits for, and is ready at zero. Ready links
may be taken in any order and give the same path, so a large graph is swept tile by tile, in cache.
A start tells the neighbours when it will end, so ends are not events at all.
"""

from typing import NamedTuple

import numpy as np

from prodform.arrays import Array, Floats, Ints
from prodform.jit import inline, kernel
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
TILE = 1 << 14

# A slow link walks its whole Poisson stream. That wastes little, and a ghost copy that went wrong
# falls back into step. A fast one must sleep while blocked, or the cost would grow with e^r.
_SLEEP_ABOVE = 0.75


class Conflicts(NamedTuple):
    """The neighbours of link i are neighbours[first[i]:first[i + 1]]."""

    first: Array
    neighbours: Array


@kernel
def open_period(
    links: Array, keys: Array, epoch: int, rates: Floats, holding: Floats, clock: float
) -> None:
    """Draw each first attempt. Pending ones may be dropped, because waits have no memory."""
    for i in range(len(links)):
        link = links[i]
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
    for i in which:
        waits = 0
        for k in graph.neighbours[graph.first[i] : graph.first[i + 1]]:
            waits += _precedes(links[k].attempt, k, links[i].attempt, i)
        links[i].waits = waits


@inline
def _attempt(link: Array, law: float) -> int:
    """Decide a link's attempt and draw its next. Returns the end of what it started, or 0."""
    now = link["attempt"]
    bits = draw(link["key"], now)
    # Arithmetic in place of branches, which the processor could not predict.
    success = np.int64(link["clear"] <= now)
    length = holding_ticks(bits, link["holding"], law) * success
    end = (now + length) * success
    link["end"] = max(link["end"], end)
    link["clear"] = max(link["clear"], end)
    link["busy"] += length
    link["starts"] += success
    link["trace"] = link["trace"] + now * success
    link["attempt"] = max(now, link["clear"] * link["sleeps"]) + gap_ticks(bits, link["gap"])
    return int(end)


@inline
def _drain_tile(
    links: Array, graph: Conflicts, law: float, horizon: int, low: int, high: int,
    ready: Array, log: Array, logged: int,
) -> tuple[bool, int]:  # fmt: skip
    """Advance links low..high until each waits for the horizon or for a link outside."""
    one, ring = np.uint64(1), np.uint64(len(ready) - 1)
    head = tail = np.uint64(0)
    for i in range(low, high):
        ready[tail] = i
        tail += np.uint64((links[i].waits == 0) & (links[i].attempt < horizon))
    moved = tail > head
    while head < tail:
        i = ready[head & ring]
        head += one
        link = links[i]
        now = link.attempt
        if now >= horizon:
            continue
        end = _attempt(link, law)
        if len(log):
            entry = log[logged]
            entry.begin, entry.end, entry.link = now, end, i
            logged += end > 0
            if logged == len(log):
                horizon = 0  # full: finish this attempt and take no other
        following, waits = link.attempt, 0
        edge, last = np.uint64(graph.first[i]), np.uint64(graph.first[i + one])
        while edge < last:
            k = graph.neighbours[edge]
            edge += one
            other = links[k]
            other.clear = max(other.clear, end)
            overtaken = _precedes(other.attempt, k, following, i)
            waits += overtaken
            other.waits -= overtaken
            ready[tail & ring] = k
            tail += np.uint64((other.waits == 0) & (np.uint64(k - low) < np.uint64(high - low)))
        link.waits = waits
        ready[tail & ring] = i
        tail += np.uint64(waits == 0)
    return bool(moved), logged


@kernel
def advance(
    links: Array, graph: Conflicts, law: float, horizon: int, ready: Array, log: Array, logged: int
) -> int:
    """Decide every attempt before `horizon`; `ready` is scratch space for two tiles.

    Starts go into `log` from position `logged`, unless it is empty. Returns the new position, early
    if the log fills up.
    """
    tile = len(ready) // 2
    shift, moved = 0, True
    while moved:
        moved = False
        for low in range(-shift, len(links), tile):
            high = min(low + tile, len(links))
            any_ready, logged = _drain_tile(
                links, graph, law, horizon, max(low, 0), high, ready, log, logged
            )
            moved |= any_ready
            if logged and logged == len(log):
                return logged
        shift = tile // 2 - shift  # what lags at the seams is mid-tile in the next sweep
    return logged
