"""The part that calculates a network, which `solve` and the veto need."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from prodform.base.arrays import Floats
from prodform.exact.model import Methods
from prodform.medium.protocol import Conditions
from prodform.presenting.record import Record
from prodform.problem.lab import Lab
from prodform.problem.population import Aims


class Solver(ABC):
    """Gives a network's occupancies at any r, by calculation."""

    approximate: ClassVar[tuple[str, ...]] = ()  # the names of those methods that are not exact
    needs_exponential_times: ClassVar[tuple[str, ...]] = ()  # those that are exact only then
    formulas_need: ClassVar[str] = "targets"  # in words, for where one is asked for in vain

    @abstractmethod
    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return its methods in order of preference, each within a budget of table cells."""

    def checked(self, record: Record, lab: Lab, method: str) -> Record:
        """Return the record of an approximation, after any check of it. `method` was asked for."""
        return record

    def least_cells(self) -> int:
        """Return the table cells that its methods go through whatever the budget."""
        return 0

    def formulas(self, targets: Floats, budget: float) -> dict[str, Callable[[], Floats]]:
        """Return formulas for the r that meets these targets, by name. Each may raise `Unfit`.

        An agent whose target is 0 is off, and gets no r.
        """
        return {}

    def first_guess(self, aims: Aims) -> Floats:
        """Return the r from which a calculation of the optimum starts."""
        return aims.start

    def hessian(self) -> Callable[[Floats], Floats] | None:
        """Return ∂occupancy/∂r as a function of r, if that is cheaper than many evaluations."""
        return None
