"""What overflow adds to a result: the calls on each route, and any second stable state."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from prodform.agents.findings import Findings
from prodform.base.arrays import Array, Floats, plain
from prodform.kinds.loss.keys import MOST_ROUTES
from prodform.kinds.loss.outputs import CallOutputs
from prodform.kinds.overflow.network import OverflowCalls
from prodform.kinds.overflow.routes import CONGESTED, carried_on
from prodform.problem.outputs import EndState

_APART = 1e-6  # in blocking; the iteration ends far closer than this to one and the same state


@dataclass(frozen=True)
class OverflowOutputs(CallOutputs):
    """Gives the shares of the routes as they were measured, since no agent sets them."""

    working_measurements = (CONGESTED, *map(carried_on, range(MOST_ROUTES)))
    network: OverflowCalls

    def _carried_by_route(self, found: Findings) -> Floats:
        places = range(self.network.most_routes)
        return np.array([found.measurements[carried_on(place)].mean for place in places])

    def shares(self, found: Findings) -> Floats:
        """Return each route's share of the calls that its class carries."""
        calls = self._carried_by_route(found)
        calls[0] += calls.sum(axis=0) == 0
        return np.asarray(calls / calls.sum(axis=0))

    def route_blocking(self, found: Findings) -> list[list[float | None]]:
        """Return the share that each route refuses, of the calls that get as far as trying it."""
        taken = self.shares(found) * (1 - found.blocking)
        trying = found.blocking + taken[::-1].cumsum(axis=0)[::-1]
        return list(map(plain, (1 - taken / np.where(trying > 0, trying, np.nan)).T))

    def carried(self, found: Findings) -> Floats:
        """Return the mean number of busy circuits on each link."""
        routes = self.network.routes
        circuits = self._carried_by_route(found)[routes.place, routes.owner] * routes.size
        busy = np.bincount(routes.links, circuits[routes.route_of_entry], len(self.network.links))
        return busy.astype(float)

    def columns(self, end: EndState) -> dict[str, Floats]:
        """Return the blocking in a second stable state, if a calculation found one."""
        if CONGESTED not in end.found.measurements:
            return {}
        congested = end.found.measurements[CONGESTED].mean
        is_another_state = np.abs(congested - end.found.blocking).max() > _APART
        return {"blocking_congested": congested} if is_another_state else {}

    def entries(self, end: EndState, columns: Mapping[str, Array]) -> dict[str, Any]:
        """Add that calls overflow."""
        return super().entries(end, columns) | {"overflow": True}

    def as_settings(self) -> dict[str, Any]:
        """Add the overflow, and any reserve."""
        settings = super().as_settings() | {"overflow": True}
        if self.network.reserve is not None:
            settings["reserve"] = self.by_link(self.network.reserve)
        return settings
