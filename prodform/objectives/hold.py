"""No objective at all."""

import numpy as np

from prodform.base.arrays import Floats
from prodform.messages.reading import Reading
from prodform.objectives.kind import ObjectiveKind


class Hold(ObjectiveKind):
    """The objective of agents that only measure."""

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        """Return 0."""
        return np.zeros_like(r)
