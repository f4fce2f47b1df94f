"""How much the copies of a network remember of an agent's own state.

Copies that each freeze in one phase can average to any target, as feedback sorts them. The sign is
that each copy's state is still what it was a third of a period ago.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from prodform.base.arrays import Flags, Floats


@dataclass
class Autocorrelation:
    """Sums over copies and periods of the squared change of the agent's own state.

    The correlation between the earlier and the later state is 1 − changed / expected.
    """

    changed: Floats
    expected: Floats  # what `changed` would be if no copy remembered anything
    copies: int

    def __add__(self, other: "Autocorrelation") -> "Autocorrelation":
        return Autocorrelation(
            self.changed + other.changed, self.expected + other.expected, self.copies + other.copies
        )

    def exceeds(self, correlation: float, false_alarm: float) -> Flags:
        """Return the agents whose correlation is above this one by more than noise explains."""
        z = -NormalDist().inv_cdf(false_alarm)
        for_rare_activity = z * z / 2  # an agent may be active in just a few copies
        limit = (correlation + z / np.sqrt(self.copies)) * self.expected + for_rare_activity
        beyond: Flags = self.expected - self.changed > limit
        return beyond
