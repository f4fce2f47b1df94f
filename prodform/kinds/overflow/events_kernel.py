"""Overflow, in the loop of a plain loss network. `tests/overflow_models.py` has a plain twin.

Each route counts the links that shut it, and each class its open routes. A class that is refused
sleeps until one opens, so the cost does not grow with e^r.
"""

from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Ints, Word
from prodform.base.jit import inline, kernel
from prodform.kinds.loss.events_kernel import Calls, advance_by
from prodform.medium.streams import draw, gap_ticks
from prodform.medium.tournament import Tree, schedule

CLASS = np.dtype(
    [
        ("key", np.uint64),
        ("gap", np.float64),  # mean ticks between attempts
        ("holding", np.float64),  # mean ticks of a call
        ("first_route", np.int64),
        ("open", np.int64),  # routes that would take a call
        ("asleep", np.int64),
        ("blocked", np.int64),  # ticks, counted to the period's end while no route is open
        ("starts", np.int64),
    ]
)
ROUTE = np.dtype(
    [
        ("owner", np.int64),
        ("size", np.int64),
        ("blockers", np.int64),  # links that are too full for it
        ("busy", np.float64),  # ticks of its calls within the period
    ]
)


class Links(NamedTuple):
    """The links of each route, and the routes of each link, as ragged arrays."""

    routes: Array  # a `ROUTE` for each
    first_link: Ints
    links: Ints
    first_user: Ints
    users: Ints
    needs: Ints  # of each user; on each link the largest come first
    free: Ints


@inline
def _is_refused(call_class: Word) -> bool:
    return not call_class.open


@inline
def _seize(classes: Array, links: Links, k: Word, duration: int, left: int) -> Word:
    """Take the class's first open route, and return that."""
    call_class: Word = classes[k]
    routes, taken = links.routes, call_class.first_route
    while routes[taken].blockers:
        taken += 1
    routes[taken].busy += min(duration, left)
    size = routes[taken].size
    for entry in range(links.first_link[taken], links.first_link[taken + 1]):
        link = links.links[entry]
        free = links.free[link] = links.free[link] - size
        for user in range(links.first_user[link], links.first_user[link + 1]):
            if links.needs[user] <= free:
                break
            route = routes[links.users[user]]
            shut_out = links.needs[user] <= free + size
            closes = shut_out & (route.blockers == 0)
            route.blockers += shut_out
            owner = classes[route.owner]
            owner.open -= closes
            owner.blocked += left * (closes & (owner.open == 0))
    return taken


@inline
def _release(
    classes: Array, links: Links, attempts: Tree, ended: Word, now: int, left: int
) -> None:
    routes = links.routes
    size = routes[ended].size
    for entry in range(links.first_link[ended], links.first_link[ended + 1]):
        link = links.links[entry]
        free = links.free[link]
        links.free[link] = free + size
        for user in range(links.first_user[link], links.first_user[link + 1]):
            if links.needs[user] <= free:
                break
            route = routes[links.users[user]]
            let_in = links.needs[user] <= free + size
            route.blockers -= let_in
            opens = let_in & (route.blockers == 0)
            owner = classes[route.owner]
            owner.blocked -= left * (opens & (owner.open == 0))
            owner.open += opens
            if opens & owner.asleep:
                owner.asleep = 0
                schedule(attempts, route.owner, now + gap_ticks(draw(owner.key, now), owner.gap))


@kernel
def advance(
    classes: Array, links: Links, attempts: Tree, calls: Calls, spares: int, law: float,
    horizon: int, length: int,
) -> int:  # fmt: skip
    """Do `advance_by` for classes that try their routes in order."""
    return advance_by(
        _is_refused, _seize, _release, classes, links, attempts, calls, spares, law, horizon, length
    )
