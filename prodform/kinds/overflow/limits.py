"""What a network with overflow cannot carry, and cannot be tuned for."""

from dataclasses import dataclass

import numpy as np

from prodform.exact.feasibility import EDGE, Feasibility, infeasible
from prodform.kinds.loss.limits import CallLimits
from prodform.kinds.loss.medium import under
from prodform.kinds.loss.plans.capacity import Capacity
from prodform.kinds.loss.routing import Routing
from prodform.kinds.overflow.network import OverflowCalls
from prodform.medium.protocol import Conditions
from prodform.objectives.kind import ObjectiveKind
from prodform.problem.population import Aims


@dataclass(frozen=True)
class OverflowLimits(CallLimits):
    """The limits that the capacities set, where a call may take any route of its class."""

    network: OverflowCalls

    def against_objective(self, aim: ObjectiveKind) -> str | None:
        """Refuse the two objectives that are about other ways of routing."""
        if isinstance(aim, Routing):
            return "calls that overflow have no shares to tune; use `simulate` or `solve --fixed`"
        if isinstance(aim, Capacity):
            return (
                "capacities are planned without overflow; plan first, and then `simulate` with it"
            )
        return None

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Test whether any division of the targets over the routes would fit into the links."""
        from scipy.optimize import linprog
        from scipy.sparse import csr_array, hstack

        if not aims.targets.any():
            return Feasibility(True, "no class has a target")
        routes, capacity = self.network.routes, under(self.network, now).capacity
        users, count = routes.route_of_entry, len(routes.size)
        circuits = csr_array((routes.size[users], (routes.links, users)), (len(capacity), count))
        calls = csr_array((np.ones(count), (routes.owner, np.arange(count))))
        # The variables are the calls on each route, and the factor on the targets that they carry.
        best = linprog(
            np.append(np.zeros(count), -1),
            A_ub=hstack([circuits, csr_array((len(capacity), 1))]), b_ub=capacity,
            A_eq=hstack([calls, -aims.targets[:, np.newaxis]]), b_eq=np.zeros(len(self.network)),
        )  # fmt: skip
        if not best.success or -best.fun >= EDGE:
            return Feasibility(
                None, "the routes have room, but only a run can tell if calls find it"
            )
        at_fault = np.flatnonzero(np.abs(best.eqlin.marginals) * aims.targets > 1e-9)
        fault = "the targets of {} need more circuits than all their routes have"
        return infeasible(self.network, at_fault, max(-float(best.fun), 0), fault)
