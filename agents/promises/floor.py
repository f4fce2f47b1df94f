"""The promise that each agent gets at least its target, less the tolerance. More is no error."""

import numpy as np

from prodform.agents.promises.evidence import Evidence
from prodform.agents.promises.target import TargetPromise
from prodform.base.arrays import Floats


class FloorPromise(TargetPromise):
    """Counts only a negative gradient, which is a shortfall."""

    name = "floor"

    def miss(self, gradient: Floats) -> Floats:
        """Return the shortfall, as a negative number."""
        return np.minimum(gradient, 0)

    def worst_miss(self, evidence: Evidence, margin: Floats) -> Floats:
        """Return the largest shortfall that the margin allows for."""
        return np.maximum(margin - evidence.gradient, 0)
