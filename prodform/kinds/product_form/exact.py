"""What calculation says of a product form: its law, and the means that it can have."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prodform.base.arrays import Floats
from prodform.errors import listing
from prodform.exact.enumeration import covariance, law_of
from prodform.exact.feasibility import FEASIBLE, UNKNOWN, Feasibility
from prodform.exact.model import Methods
from prodform.exact.stretch import ROUNDING, stretch_from_centre
from prodform.kinds.product_form.network import ProductForm
from prodform.medium.protocol import Conditions
from prodform.messages.reading import Reading
from prodform.problem.limits import Limits
from prodform.problem.population import Aims
from prodform.problem.solver import Solver


@dataclass(frozen=True)
class StateSolver(Solver):
    """Sums over all states."""

    A: Floats
    b: Floats

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return the sum over all states."""

        def reading(r: Floats) -> Reading:
            return Reading((law := law_of(self.A, self.b, r)) @ self.A, overview=(law, r))

        return {"enumeration": lambda: reading}

    def hessian(self) -> Callable[[Floats], Floats]:
        """Return the covariance of the columns."""
        return lambda r: covariance(self.A, law_of(self.A, self.b, r))

    def least_cells(self) -> int:
        """Return the size of A."""
        return self.A.size


@dataclass(frozen=True)
class HullLimits(Limits):
    """The limits on the means of the columns."""

    form: ProductForm

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Test whether the targets lie strictly inside the convex hull of the rows of A."""
        tuned = np.flatnonzero(~aims.fixed)
        A = self.form.A[:, tuned] if aims.fixed.any() else self.form.A
        found = stretch_from_centre(A, aims.targets[tuned], deadline)
        if found.at_most > 1 + ROUNDING:
            return FEASIBLE if found.at_least > 1 else UNKNOWN
        names = [self.form.names[agent] for agent in tuned[found.binding]]
        reason = (
            f"no law that visits every state gives columns {listing(names)} these means; multiply "
            f"their distance from the mean of A's rows by less than {found.at_most:.4g}"
        )
        return Feasibility(False, reason, names, found.at_most)
