"""A link's queue, added to the kernel of ideal links. `tests/packet_models.py` has a plain twin.

A queue matters to others only when its link attempts. So arrivals and departures are no events of
the network: a link catches up on its own each time that it attempts.
"""

import numpy as np

from prodform.base.arrays import Array, Word
from prodform.base.jit import inline, kernel
from prodform.kinds.csma.events_kernel import Conflicts, Scratch, advance_by, start_if
from prodform.medium.streams import NEVER, draw, gap_ticks

NO_DEPARTURE = 3 * NEVER
FIELDS = [
    ("arrival", np.int64),  # instant of its next one
    ("departure", np.int64),  # of the packet that is being sent
    ("since", np.int64),  # the latest change of the queue
    ("queue", np.int64),  # with the packet that is being sent
    ("buffer", np.int64),
    ("dummy", np.int64),  # 1: it sends when it is empty too
    ("arrival_key", np.uint64),
    ("arrival_gap", np.float64),  # mean ticks between arrivals
    # Sums over the period.
    ("area", np.float64),  # of the queue over time
    ("empty", np.int64),  # ticks
    ("arrived", np.int64),
    ("found_empty", np.int64),  # arrivals
    ("dropped", np.int64),
    ("departed", np.int64),
]
SUMS = [name for name, _ in FIELDS[-6:]]


@inline
def _pass_time(link: Word, now: int) -> None:
    link.area += float(link.queue) * float(now - link.since)
    link.empty += (now - link.since) * (link.queue == 0)
    link.since = now


@inline
def _depart_by(link: Word, now: int) -> None:
    # Arithmetic in place of a branch, which the processor could not predict.
    leaves = np.int64(link.departure <= now)
    _pass_time(link, min(link.departure, now))
    link.queue -= leaves
    link.departed += leaves
    link.departure = NO_DEPARTURE if leaves else link.departure


@inline
def _catch_up(link: Word, now: int) -> None:
    """Take in the arrivals, and any departure, up to now."""
    while link.arrival <= now:
        arrival = link.arrival
        _depart_by(link, arrival)
        _pass_time(link, arrival)
        fits = np.int64(link.queue < link.buffer)
        link.arrived += 1
        link.found_empty += link.queue == 0
        link.dropped += 1 - fits
        link.queue += fits
        link.arrival = arrival + gap_ticks(draw(link.arrival_key, arrival), link.arrival_gap)
    _depart_by(link, now)


@inline
def _has_packet_from(link: Word) -> int:
    """Return an instant before which the link has no reason to attempt."""
    waiting = link.queue - (link.departure != NO_DEPARTURE)
    return int(link.arrival * (waiting + link.dummy == 0))


@inline
def _attempt(link: Word, law: float) -> int:
    """Decide a link's attempt and draw its next. Returns 1 if it started, else 0."""
    now = link.attempt
    _catch_up(link, now)
    bits = draw(link.key, now)
    success = np.int64((link.clear <= now) & (link.queue + link.dummy > 0))
    end = start_if(link, success, bits, law)
    link.departure = end if success * link.queue else link.departure
    asleep_until = max(link.clear * link.sleeps, _has_packet_from(link))
    link.attempt = max(now, asleep_until) + gap_ticks(bits, link.gap)
    return int(success)


@kernel
def advance(
    links: Array, graph: Conflicts, law: float, horizon: int, scratch: Scratch, logged: int
) -> int:
    """Do `advance_by` for links with queues."""
    return advance_by(_attempt, links, graph, law, horizon, scratch, logged)


@kernel
def open_queues(links: Array) -> None:
    """Draw each first arrival, and put off the first attempt of a link with nothing to send."""
    for i in range(len(links)):
        link = links[i]
        link.arrival_key = draw(link.key, -1)  # no instant is negative
        link.arrival = gap_ticks(draw(link.arrival_key, 0), link.arrival_gap)
        asleep_until = max(link.clear * link.sleeps, _has_packet_from(link))
        link.attempt = asleep_until + gap_ticks(draw(link.key, 0), link.gap)


@kernel
def close_queues(links: Array, length: int) -> None:
    """Bring each queue up to the end of the period."""
    for i in range(len(links)):
        _catch_up(links[i], length)
        _pass_time(links[i], length)
