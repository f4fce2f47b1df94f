"""What can be calculated of a network with overflow."""

from dataclasses import dataclass

from prodform.exact.model import Methods, Model, under_load
from prodform.kinds.loss.exact import FORMULA
from prodform.kinds.loss.medium import under
from prodform.kinds.overflow.network import OverflowCalls
from prodform.medium.protocol import Conditions
from prodform.problem.solver import Solver


@dataclass(frozen=True)
class OverflowSolver(Solver):
    """Has the reduced-load approximation, which is all that there is."""

    approximate = (FORMULA,)
    network: OverflowCalls

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return that one method."""

        def reduced_load() -> Model:
            from prodform.kinds.overflow.reduced_load import ReducedLoad

            model = ReducedLoad(self.network.routes, under(self.network, now).capacity, budget)
            return under_load(model, now.load, now.holding)

        return {FORMULA: reduced_load}
