"""The 802.11 back-off, one exchange at a time. `tests/wifi_twin.py` has the same in plain Python.

A link's next attempt is at `ready` + `counter` slots. All that an exchange does to the neighbours
is settled when it starts: their counters freeze, and their `ready` moves past its end. Starts at
one instant give the same result in any order.
"""

from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Ints, Word
from prodform.base.jit import inline, kernel
from prodform.kinds.wifi import standard
from prodform.medium.streams import draw, uniform
from prodform.medium.tournament import IDLE, Tree, schedule

FRAMES, OPENING, END, RESERVED = range(4)  # the first fields of an `Exchange`
LONG_AGO = -(1 << 40)

INSTANTS = "ready", "started", "held", "heard", "busy_until"
LINK = np.dtype(
    [
        ("ready", np.int64),  # its countdown goes on from here
        ("started", np.int64),  # its latest exchange
        ("held", np.int64),  # if it is about to collide, the others hold the air until then
        ("heard", np.int64),  # the latest end of a neighbour's exchange
        ("busy_until", np.int64),  # the end of its own, with the space after it
        ("counter", np.int64),
        ("failures", np.int64),  # in a row
        ("draws", np.int64),
        ("frames_per_tick", np.float64),  # of its latest exchange
        ("key", np.uint64),
        ("cwmin", np.float64),
        ("cwmax", np.float64),
        ("exchanges", np.int64, (2, 4)),  # the usual one, and the one after a collision
        # Sums over the period.
        ("busy", np.int64),
        ("frames", np.int64),
        ("attempts", np.int64),
        ("collisions", np.int64),
        ("deliveries", np.int64),
    ],
    align=True,
)


class Timing(NamedTuple):
    """The spaces between frames, in ticks of 1 µs."""

    slot: int = standard.SLOT
    sifs: int = standard.SIFS
    aifs: int = standard.AIFS
    eifs: int = standard.EIFS
    cca: int = standard.CCA_TIME
    ack_timeout: int = standard.ACK_TIMEOUT


class Components(NamedTuple):
    """A graph whose component c is the links from begin[c] up to begin[c + 1]."""

    first: Ints
    neighbours: Ints
    begin: Ints


@inline
def _attempt_time(link: Word, timing: Timing) -> int:
    return int(link.ready + link.counter * timing.slot)


@inline
def _next_uniform(link: Word) -> float:
    link.draws += 1
    return uniform(draw(link.key, link.draws))


@inline
def _window(link: Word) -> float:
    """Return the link's contention window, which doubles with each failure (clause 10.23.2.2)."""
    return float(min((link.cwmin + 1) * (1 << min(link.failures, 30)) - 1, link.cwmax))


@inline
def _back_off(link: Word) -> None:
    link.counter = int(_next_uniform(link) * (_window(link) + 1))


@kernel
def begin_after(links: Array, which: Ints, earliest: Ints) -> None:
    """Let these links contend afresh, each from a moment within an exchange after its earliest."""
    for place, i in enumerate(which):
        link = links[i]
        link.ready = earliest[place] + int(_next_uniform(link) * link.exchanges[0, END])
        link.started = link.held = link.heard = link.busy_until = LONG_AGO
        link.failures = 0
        _back_off(link)


@kernel
def cut_counters(links: Array) -> None:
    """Keep a counter that was drawn from a far wider window from outlasting the new one."""
    for i in range(len(links)):
        links[i].counter = min(links[i].counter, int(np.ceil(_window(links[i]))))


@inline
def _collides(links: Array, around: Ints, now: int, timing: Timing) -> bool:
    """Return whether a link that starts `now` collides with any of those `around` it.

    Two links collide if each starts before it can notice the other.
    """
    for j in around:
        other = links[j]
        if other.started >= now - timing.cca or _attempt_time(other, timing) <= now + timing.cca:
            return True
    return False


@inline
def _defer(link: Word, noticed: int, until: int, timing: Timing) -> None:
    if _attempt_time(link, timing) <= noticed:  # it is too late to hold back
        link.held = max(link.held, until)
        return
    if link.ready <= noticed:  # it counts down at the start of each slot (clause 10.23.2.4)
        link.counter -= (noticed - link.ready) // timing.slot + 1
    link.ready = max(link.ready, until)


@inline
def _start(links: Array, link: Word, around: Ints, now: int, timing: Timing) -> None:
    exchange = min(link.failures, 1)
    collides = _collides(links, around, now, timing)
    if collides:  # all go on together when the acknowledgement is overdue, as in Bianchi's model
        frames = 0
        end = reserved = now + link.exchanges[exchange, OPENING] + timing.ack_timeout
    else:
        frames = link.exchanges[exchange, FRAMES]
        end = now + link.exchanges[exchange, END]
        reserved = now + link.exchanges[exchange, RESERVED]

    for j in around:
        other, until = links[j], reserved + timing.aifs
        # Where two exchanges end this close together, a listener locks on to the last frame of the
        # earlier one, and the later one garbles it.
        if not collides and timing.cca < abs(end - other.heard) <= timing.sifs:
            until = max(until, min(end, other.heard) + timing.eifs)
        other.heard = max(other.heard, end)
        _defer(other, now + timing.cca, until, timing)

    link.started, link.busy_until = now, end + timing.aifs
    link.ready = max(link.busy_until, link.held)
    link.failures = link.failures + 1 if collides else 0
    _back_off(link)
    link.frames_per_tick = frames / (link.busy_until - now)
    link.busy += link.busy_until - now
    link.frames += frames
    link.attempts += 1
    link.collisions += collides
    link.deliveries += frames > 0


@inline
def _tree_of(links: Array, timing: Timing, space: Tree) -> Tree:
    leaves = 1
    while leaves < len(links):
        leaves *= 2
    tree = Tree(space.when[: 2 * leaves], space.who[: 2 * leaves])
    tree.when[:] = IDLE
    for leaf in range(len(links)):
        tree.who[leaves + leaf] = leaf
        schedule(tree, leaf, _attempt_time(links[leaf], timing))
    return tree


@kernel
def advance(links: Array, graph: Components, timing: Timing, horizon: int, space: Tree) -> None:
    """Start every exchange that is due before the horizon. `space` fits the largest component."""
    for component in range(len(graph.begin) - 1):
        begin = graph.begin[component]
        tree = _tree_of(links[begin : graph.begin[component + 1]], timing, space)
        # Attempts are only ever put off, so the tree learns of that when their old time comes.
        while tree.when[1] < horizon:
            now, i = tree.when[1], begin + tree.who[1]
            if _attempt_time(links[i], timing) == now:
                around = graph.neighbours[graph.first[i] : graph.first[i + 1]]
                _start(links, links[i], around, now, timing)
            schedule(tree, i - begin, _attempt_time(links[i], timing))
