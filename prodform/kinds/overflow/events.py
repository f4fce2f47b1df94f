"""A loss network with overflow, or some of its components, in time."""

import numpy as np

from prodform.base.arrays import Floats, Ints, offsets, scrambled
from prodform.base.state import CALLS, State
from prodform.kinds.loss.call_loop import CallLoop
from prodform.kinds.loss.starts import starting_calls
from prodform.kinds.overflow import events_kernel as kernel
from prodform.kinds.overflow.routes import OrderedRoutes, carried_on
from prodform.medium.protocol import Period, Physics
from prodform.messages.reading import Reading


class OverflowSimulator:
    """The simulator of classes that overflow. One is blocked while none of its routes is open."""

    def __init__(
        self, routes: OrderedRoutes, most_routes: int, members: Ints, physics: Physics, state: State
    ) -> None:
        self._shape, self._most_routes, self._physics = routes, most_routes, physics
        self._owner, self._place, self._users = routes.owner, routes.place, routes.route_of_entry
        owner, remaining, place = state.get(CALLS, np.zeros((3, 0)))
        route = routes.first_route[owner.astype(np.int64)] + place
        self._classes = np.zeros(len(members), kernel.CLASS)
        self._classes["first_route"] = routes.first_route[:-1]
        calls = np.array([route, remaining])
        self._loop = CallLoop(kernel.advance, self._classes, members, physics, calls)

        self._routes = np.zeros(len(routes.size), kernel.ROUTE)
        self._routes["owner"], self._routes["size"] = self._owner, routes.size
        by_link, users = np.lexsort((-routes.needs, routes.links)), np.bincount(routes.links)
        self._links = kernel.Links(
            self._routes, routes.first, routes.links, offsets(users), self._users[by_link],
            routes.needs[by_link], np.zeros_like(users),
        )  # fmt: skip

    def _restart(self, period: Period, loads: Floats) -> None:
        """Some starts fill the longest routes first, and so lead to any congested state."""
        now, shape, owner = self._physics.at(period.start), self._shape, self._owner
        assert now.capacity is not None and period.restart is not None
        calls = starting_calls(
            shape.first, shape.links, shape.size, now.capacity, loads[owner], period.restart
        )
        keys = scrambled(self._loop.keys[owner] + self._place.astype(np.uint64))
        self._loop.calls.restart(calls, keys, now.holding[owner], period.epoch, self._physics.law)

    def open(self, period: Period, r: Floats) -> None:
        """Begin a period, in which class k makes attempts at a load of e^r[k]."""
        now, shape = self._physics.at(period.start), self._shape
        classes, routes, free = self._classes, self._routes, self._links.free
        assert now.capacity is not None
        if period.restart is not None:
            self._restart(period, np.exp(r) * now.load)
        taken, ticks = self._loop.open(period, r)
        routes["busy"] = np.bincount(taken, ticks, len(routes))
        circuits = np.bincount(taken, minlength=len(routes)) * shape.size
        free[:] = now.capacity[: len(free)] - np.bincount(shape.links, circuits[self._users])
        routes["blockers"] = np.bincount(self._users, free[shape.links] < shape.needs)
        classes["open"] = np.bincount(self._owner, routes["blockers"] == 0)
        classes["blocked"] = self._loop.length * (classes["open"] == 0)

    def run_to(self, fraction: float) -> None:
        """Simulate up to this fraction of the period."""
        self._loop.run_to(fraction, self._links)

    def close(self) -> tuple[Reading, int]:
        """Return the period's reading, and its number of transitions."""
        blocking, starts, transitions = self._loop.close()
        carried = np.zeros((self._most_routes, len(blocking)))
        carried[self._place, self._owner] = self._routes["busy"] / self._loop.length
        on_routes = {carried_on(place): calls for place, calls in enumerate(carried)}
        reading = Reading(np.asarray(sum(carried)), blocking, starts, measurements=on_routes)
        return reading, transitions

    def state(self) -> State:
        """Return the class, the time left and the route of each call."""
        taken, remaining = self._loop.calls.between_periods
        route = taken.astype(np.int64)
        return {CALLS: np.array([self._owner[route], remaining, self._place[route]])}
