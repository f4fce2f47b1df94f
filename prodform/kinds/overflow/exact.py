"""What can be calculated of a network with overflow."""

from dataclasses import dataclass

from prodform.exact.model import Methods, Model, under_load
from prodform.kinds.loss.exact import FORMULA
from prodform.kinds.loss.medium import under
from prodform.kinds.overflow import sample_check
from prodform.kinds.overflow.network import OverflowCalls
from prodform.medium.protocol import Conditions
from prodform.presenting.record import Record
from prodform.problem.lab import Lab
from prodform.problem.solver import Solver

_CHAIN = "chain"


@dataclass(frozen=True)
class OverflowSolver(Solver):
    """Has the Markov chain for small networks, and the reduced-load approximation for any."""

    approximate = (FORMULA,)
    needs_exponential_times = (_CHAIN,)
    network: OverflowCalls

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return those two."""
        routes, capacity = self.network.routes, under(self.network, now).capacity

        def chain() -> Model:
            from prodform.kinds.overflow.chain import Chain

            return under_load(Chain(routes, capacity, now.holding, budget), now.load, now.holding)

        def reduced_load() -> Model:
            from prodform.kinds.overflow.reduced_load import ReducedLoad

            return under_load(ReducedLoad(routes, capacity, budget), now.load, now.holding)

        return {_CHAIN: chain, FORMULA: reduced_load}

    def checked(self, record: Record, lab: Lab, method: str) -> Record:
        """Set the blocking against a short simulation, which under "auto" may take its place."""
        return sample_check.checked(record, lab, may_replace=method == "auto")
