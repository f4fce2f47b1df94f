"""An exact loss network. Attempts and ends each wait in a tournament tree.

A class that is refused sleeps until it would fit, so the cost does not grow with e^r.
"""

from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, Word
from prodform.base.jit import inline, kernel
from prodform.medium.streams import draw, gap_ticks, holding_ticks
from prodform.medium.tournament import IDLE, Tree, schedule

CLASS = np.dtype(
    [
        ("key", np.uint64),
        ("gap", np.float64),  # mean ticks between attempts
        ("holding", np.float64),  # mean ticks of a call
        ("size", np.int64),
        ("blockers", np.int32),  # links on its route that are too full for it
        ("asleep", np.int32),
        ("blocked", np.int64),  # ticks, counted to the period's end while it is blocked
        ("busy", np.float64),  # ticks of its calls within the period
        ("starts", np.int64),
    ],
    align=True,
)
_ONE = np.uint64(1)


class Routes(NamedTuple):
    """The links of each class, and the classes of each link, as ragged arrays."""

    first_link: Word
    links: Array
    first_user: Array
    users: Array
    largest: Ints  # size of any class on a link
    free: Ints


class Calls(NamedTuple):
    """A slot per call. `spare` is a stack of the free slots."""

    ends: Tree
    owner: Array
    spare: Array


@kernel
def open_period(
    classes: Array, routes: Routes, keys: Array, epoch: int, rates: Floats, holding: Floats,
    clock: float, length: int, attempts: Ints,
) -> None:  # fmt: skip
    for k in range(len(classes)):
        own = classes[k]
        own.key = draw(keys[k], epoch)
        own.gap = clock / rates[k]
        own.holding = clock * holding[k]
        own.blockers = own.asleep = own.starts = 0
        for link in routes.links[routes.first_link[k] : routes.first_link[k + 1]]:
            own.blockers += routes.free[link] < own.size
        own.blocked = length * (own.blockers > 0)
        attempts[k] = gap_ticks(draw(own.key, 0), own.gap)


@inline
def _seize(classes: Array, routes: Routes, k: Word, left: int) -> None:
    size = classes[k].size
    for entry in range(routes.first_link[k], routes.first_link[k + _ONE]):
        link = routes.links[entry]
        free = routes.free[link] = routes.free[link] - size
        if free < routes.largest[link]:
            for user in range(routes.first_user[link], routes.first_user[link + _ONE]):
                other = classes[routes.users[user]]
                shut_out = free < other.size <= free + size
                other.blocked += left * (shut_out & (other.blockers == 0))
                other.blockers += shut_out


@inline
def _release(classes: Array, routes: Routes, attempts: Tree, k: Word, now: int, left: int) -> None:
    size = classes[k].size
    for entry in range(routes.first_link[k], routes.first_link[k + _ONE]):
        link = routes.links[entry]
        free = routes.free[link]
        routes.free[link] = free + size
        if free < routes.largest[link]:
            for user in range(routes.first_user[link], routes.first_user[link + _ONE]):
                other = classes[routes.users[user]]
                let_in = free < other.size <= free + size
                other.blockers -= let_in
                fits = let_in & (other.blockers == 0)
                other.blocked -= left * fits
                if fits & other.asleep:
                    other.asleep = 0
                    wait = gap_ticks(draw(other.key, now), other.gap)
                    schedule(attempts, routes.users[user], now + wait)


@kernel
def advance(
    classes: Array, routes: Routes, attempts: Tree, calls: Calls, spares: int, law: float,
    horizon: int, length: int,
) -> int:  # fmt: skip
    """Run to `horizon`, or until no slot is spare. Returns the number of spare slots."""
    ends = calls.ends
    while spares:
        now = min(ends.when[1], attempts.when[1])
        if now >= horizon:
            break
        if ends.when[1] == now:
            slot = calls.spare[spares] = ends.who[1]
            spares += 1
            schedule(ends, slot, IDLE)
            _release(classes, routes, attempts, calls.owner[slot], now, length - now)
            continue
        k = attempts.who[1]
        own = classes[k]
        if own.blockers:
            own.asleep = 1
            schedule(attempts, k, IDLE)
            continue
        bits = draw(own.key, now)
        duration = holding_ticks(bits, own.holding, law)
        own.busy += min(duration, length - now)
        own.starts += 1
        spares -= 1
        slot = calls.spare[spares]
        calls.owner[slot] = k
        _seize(classes, routes, k, length - now)
        schedule(attempts, k, now + gap_ticks(bits, own.gap))
        schedule(ends, slot, now + duration)
    return spares
