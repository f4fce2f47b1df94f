"""The kind `loss` with `overflow`. Its r is the logarithm of each class's load, as without."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from prodform.agents.findings import Findings
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats, Ints, plain
from prodform.exact.feasibility import EDGE, Feasibility, infeasible
from prodform.exact.model import Methods, Model, under_load
from prodform.kinds.loss import exact
from prodform.kinds.loss.calls import Calls
from prodform.kinds.loss.keys import MOST_ROUTES
from prodform.kinds.loss.routing import Routing
from prodform.kinds.overflow.present import OverflowPresenter
from prodform.kinds.overflow.routes import CONGESTED, OrderedRoutes, carried_on
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.network.core import Aims
from prodform.network.limits import LimitsObjectives
from prodform.network.reporting import KindEntries
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.planner import Planner
from prodform.topology.partition import Part, loss_components

_APART = 1e-6  # in blocking; the iteration ends far closer than this to one and the same state


@dataclass(frozen=True, eq=False, repr=False)
class OverflowLoss(Calls, LimitsObjectives):
    """A call takes the first of its class's routes that has room, and is lost only if none has."""

    working_measurements = (CONGESTED, *map(carried_on, range(MOST_ROUTES)))
    presenter = OverflowPresenter()

    @property
    def departure(self) -> str:
        """Why this is no product form."""
        return "calls overflow to other routes"

    @property
    def traits(self) -> Traits:
        """A class carries almost as many calls in a congested network, but blocks far more."""
        return replace(super().traits, shows_phase=("blocking",))

    def against_objective(self, aim: ObjectiveKind) -> str | None:
        """Refuse the two objectives that are about other ways of routing."""
        if isinstance(aim, Routing):
            return "calls that overflow have no shares to tune; use `simulate` or `solve --fixed`"
        if isinstance(aim, Planner):
            return (
                "capacities are planned without overflow; plan first, and then `simulate` with it"
            )
        return None

    def _routes_of(self, classes: Ints) -> OrderedRoutes:
        reserve = np.zeros_like(self.capacity) if self.reserve is None else self.reserve
        return OrderedRoutes.of(self, reserve, classes)

    @cached_property
    def _routes(self) -> OrderedRoutes:
        return self._routes_of(np.arange(len(self)))

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a simulator of the classes of this part."""
        from prodform.kinds.overflow.events import OverflowSimulator

        classes = part.members
        routes = self._routes_of(classes), self.most_routes
        return partial(OverflowSimulator, *routes, classes, physics.of(classes))

    def components(self) -> Ints:
        """Return a label for each class, which joins all of its routes."""
        routes = self._routes
        first = routes.first[routes.first_route]
        return loss_components(replace(self, first=first, route=routes.links))

    def further_starts(self) -> int:
        """Return enough for every route to have had a call."""
        from prodform.kinds.loss.starts import further_starts

        return further_starts(
            self._routes.first, self._routes.links, self._routes.size, self.capacity
        )

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return the reduced-load approximation, which is all that there is."""

        def reduced_load() -> Model:
            from prodform.kinds.overflow.reduced_load import ReducedLoad

            model = ReducedLoad(self._routes, self.under(now).capacity, budget)
            return under_load(model, now.load, now.holding)

        return {exact.FORMULA: reduced_load}

    def fingerprint(self) -> list[object]:
        """Add all routes, and the room that they need."""
        return [*super().fingerprint(), *self._routes]

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Test whether any division of the targets over the routes would fit into the links."""
        from scipy.optimize import linprog
        from scipy.sparse import csr_array, hstack

        if not aims.targets.any():
            return Feasibility(True, "no class has a target")
        routes, capacity = self._routes, self.under(now).capacity
        users, count = routes.route_of_entry, len(routes.size)
        circuits = csr_array((routes.size[users], (routes.links, users)), (len(capacity), count))
        calls = csr_array((np.ones(count), (routes.owner, np.arange(count))))
        # The variables are the calls on each route, and the factor on the targets that they carry.
        best = linprog(
            np.append(np.zeros(count), -1),
            A_ub=hstack([circuits, csr_array((len(capacity), 1))]), b_ub=capacity,
            A_eq=hstack([calls, -aims.targets[:, np.newaxis]]), b_eq=np.zeros(len(self)),
        )  # fmt: skip
        if not best.success or -best.fun >= EDGE:
            return Feasibility(
                None, "the routes have room, but only a run can tell if calls find it"
            )
        at_fault = np.flatnonzero(np.abs(best.eqlin.marginals) * aims.targets > 1e-9)
        fault = "the targets of {} need more circuits than all their routes have"
        return infeasible(self, at_fault, max(-float(best.fun), 0), fault)

    def r_in(self, agent: dict[str, Any]) -> Any:
        """Return the class's r. The shares of its routes are an outcome, and no setting."""
        return agent["r"]

    def _carried_by_route(self, found: Findings) -> Floats:
        return np.array([found.measurements[carried_on(j)].mean for j in range(self.most_routes)])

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
        routes = self._routes
        circuits = self._carried_by_route(found)[routes.place, routes.owner] * routes.size
        busy = np.bincount(routes.links, circuits[routes.route_of_entry], len(self.links))
        return busy.astype(float)

    def _congested(self, found: Findings) -> Floats | None:
        """The blocking in a second stable state, if a calculation found one."""
        if CONGESTED not in found.measurements:
            return None
        blocking = found.measurements[CONGESTED].mean
        return blocking if np.abs(blocking - found.blocking).max() > _APART else None

    def columns(self, found: Findings, holding: Floats, rate: Floats) -> dict[str, Floats]:
        """Return the blocking in any second stable state."""
        congested = self._congested(found)
        return {} if congested is None else {"blocking_congested": congested}

    def entries(self, found: Findings, now: Conditions) -> KindEntries:
        """Add that calls overflow."""
        entries = super().entries(found, now)
        entries["overflow"] = True
        return entries
