"""An exact loss network. Attempts and ends each wait in a tournament tree.

A class that is refused sleeps until it would fit, so the cost does not grow with e^r.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from prodform.base.arrays import Array, Ints, Word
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
def first_attempts(classes: Array, keys: Array, epoch: int, attempts: Ints) -> None:
    """Give each class its stream of draws for this epoch, and draw its first attempt."""
    for k in range(len(classes)):
        call_class = classes[k]
        call_class.key = draw(keys[k], epoch)
        attempts[k] = gap_ticks(draw(call_class.key, 0), call_class.gap)


@kernel
def count_blockers(classes: Array, routes: Routes) -> None:
    """Count, for each class, the links on its route that are too full for it."""
    for k in range(len(classes)):
        call_class = classes[k]
        call_class.blockers = 0
        for link in routes.links[routes.first_link[k] : routes.first_link[k + 1]]:
            call_class.blockers += routes.free[link] < call_class.size


@inline
def _is_refused(call_class: Word) -> bool:
    return bool(call_class.blockers)


@inline
def _seize(classes: Array, routes: Routes, k: Word, duration: int, left: int) -> Word:
    call_class: Word = classes[k]
    call_class.busy += min(duration, left)
    size = call_class.size
    for entry in range(routes.first_link[k], routes.first_link[k + _ONE]):
        link = routes.links[entry]
        free = routes.free[link] = routes.free[link] - size
        if free < routes.largest[link]:
            for user in range(routes.first_user[link], routes.first_user[link + _ONE]):
                other = classes[routes.users[user]]
                shut_out = free < other.size <= free + size
                other.blocked += left * (shut_out & (other.blockers == 0))
                other.blockers += shut_out
    return k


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


@inline
def advance_by(
    is_refused: Callable[[Word], bool], seize: Callable[..., Word], release: Callable[..., None],
    classes: Array, network: Any, attempts: Tree, calls: Calls, spares: int, law: float,
    horizon: int, length: int,
) -> int:  # fmt: skip
    """Run to `horizon`, or until no slot is spare. Returns the number of spare slots.

    The three functions say how calls are routed over `network`. `seize` takes the circuits for a
    call of a class, and returns the call's owner. `release` gives those of an owner back.
    """
    ends = calls.ends
    while spares:
        now = min(ends.when[1], attempts.when[1])
        if now >= horizon:
            break
        if ends.when[1] == now:
            slot = calls.spare[spares] = ends.who[1]
            spares += 1
            schedule(ends, slot, IDLE)
            release(classes, network, attempts, calls.owner[slot], now, length - now)
            continue
        k = attempts.who[1]
        call_class = classes[k]
        if is_refused(call_class):
            call_class.asleep = 1
            schedule(attempts, k, IDLE)
            continue
        bits = draw(call_class.key, now)
        duration = holding_ticks(bits, call_class.holding, law)
        call_class.starts += 1
        spares -= 1
        slot = calls.spare[spares]
        calls.owner[slot] = seize(classes, network, k, duration, length - now)
        schedule(attempts, k, now + gap_ticks(bits, call_class.gap))
        schedule(ends, slot, now + duration)
    return spares


@kernel
def advance(
    classes: Array, routes: Routes, attempts: Tree, calls: Calls, spares: int, law: float,
    horizon: int, length: int,
) -> int:  # fmt: skip
    """Do `advance_by` for classes that have one route each."""
    return advance_by(
        _is_refused, _seize, _release, classes, routes, attempts, calls, spares, law, horizon,
        length,
    )  # fmt: skip
