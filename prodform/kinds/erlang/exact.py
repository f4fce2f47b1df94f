"""Erlang's B formula, as a method of calculation."""

from dataclasses import dataclass

import numpy as np

from prodform.base.arrays import Floats
from prodform.exact.model import Methods, Model, require_affordable
from prodform.medium.protocol import Conditions
from prodform.messages.reading import Reading
from prodform.problem.solver import Solver


@dataclass(frozen=True)
class ErlangSolver(Solver):
    """Calculates a queue with so many servers."""

    servers: int

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return Erlang's B formula."""

        def queue() -> Model:
            require_affordable(self.servers, budget)
            return reading

        def reading(r: Floats) -> Reading:
            from prodform.kinds.loss.formulas import erlang_b

            log_load = np.log(now.base_rate[0] / r)
            blocked, admitted = erlang_b(self.servers, float(log_load[0]))
            return Reading(np.exp(log_load + admitted), np.exp([blocked]))

        return {"erlang-b": queue}
