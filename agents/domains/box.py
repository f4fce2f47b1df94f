"""The paper's domain: an interval for each agent."""

import numpy as np

from prodform.agents.domains.domain import Domain
from prodform.base.arrays import Flags, Floats


class Box(Domain):
    """Each agent's r is one number, between its two bounds."""

    def project(self, point: Floats) -> Floats:
        """Clip the point to the bounds."""
        return np.minimum(np.maximum(point, self.low), self.high)  # quicker than np.clip

    def held_back(self, on_bound: Flags) -> Flags:
        """Return every agent that is on a bound."""
        return on_bound

    @property
    def dimension(self) -> int:
        """An agent's r is one number."""
        return 1
