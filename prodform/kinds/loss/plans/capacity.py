"""The objective `capacity`: circuits to add so that every class meets its goal for blocking."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from prodform.agents.packing import EachAgent
from prodform.base.arrays import Floats
from prodform.errors import bad_value, suggestion
from prodform.keys.values import Roster
from prodform.kinds.loss import exact
from prodform.kinds.loss.keys import CapacityKeys, blocking_goals
from prodform.kinds.loss.network import Calls
from prodform.kinds.loss.plans.design import Blocking, Design, Trial
from prodform.kinds.loss.plans.requirements import Requirements
from prodform.objectives.kind import ObjectiveKind, Subject


@dataclass
class Capacity(ObjectiveKind):
    """Plans capacities. A fixed class is background traffic, and has no goal.

    A calculation comes first (`calculated.py`). Unless it is exact it may err either way, so
    simulations then add what it missed, and take away what they show to be spare (`simulated.py`).
    """

    kind = "capacity"
    Keys = CapacityKeys
    is_planned = True
    goals: EachAgent[Floats]  # the most blocking that each class should see
    survive: bool = False

    @classmethod
    def build(cls, keys: CapacityKeys, subject: Subject, roster: Roster, code: object) -> Self:
        """Return the objective, with a goal of 1% unless one is given."""
        return cls(blocking_goals(keys.blocking, roster, default=0.01), keys.survive)

    def plan(self, network: Calls, r: Floats, method: str, trial: Trial) -> Design:
        """Return capacities that meet the goals at the loads e^r."""
        from prodform.kinds.loss.plans.calculated import calculated_plan
        from prodform.kinds.loss.plans.search import Search
        from prodform.kinds.loss.plans.simulated import Trials

        if method not in (known := ["auto", *exact.METHODS]):
            remedy = f"not one for capacities; {suggestion(method, known)}"
            raise bad_value("method", method, remedy)
        problem = Requirements(network, np.exp(r), self.goals, self.survive)
        search = Search(problem)
        first = calculated_plan(problem, search, method)
        capacity, changed = first.capacity, None
        cases, by_case = problem.cases_at(capacity), first.blocking.reshape(-1, len(network))
        blocking = Blocking(by_case, np.zeros_like(by_case))
        if first.method == exact.FORMULA:
            capacity, cases, blocking = Trials(problem, search, trial).corrected(capacity)
            changed = capacity - first.capacity
        cost = problem.cost_of(capacity)
        return Design(
            cases, problem.failures, blocking, capacity - problem.given, cost,
            min(first.cost_at_least, cost), first.method, changed,
        )  # fmt: skip
