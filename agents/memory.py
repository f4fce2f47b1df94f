"""An agent's own test that its copies have mixed, in the spirit of R-hat.

Copies that each freeze in one phase can average to any target, as feedback sorts them. The sign is
that each copy's state is still what it was a while ago.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from prodform.base.arrays import Flags, Floats

# The correlation over a third of a period that an agent objects to. Below the first, a confirmation
# has time to forget its starts; above the second, a measurement's warm-up was too short.
TO_CONFIRM, TO_MEASURE = 0.1, 0.4


@dataclass
class Memory:
    """Sums over copies and periods of the squared change of the agent's own state."""

    changed: Floats
    expected: Floats  # if no copy remembered anything
    copies: int

    def __add__(self, other: "Memory") -> "Memory":
        changed, expected = self.changed + other.changed, self.expected + other.expected
        return Memory(changed, expected, self.copies + other.copies)

    def of(self, agents: slice) -> "Memory":
        return Memory(self.changed[agents], self.expected[agents], self.copies)

    def exceeds(self, correlation: float, false_alarm: float) -> Flags:
        """By more than noise. The last term is for an agent that is active in just a few copies."""
        z = -NormalDist().inv_cdf(false_alarm)
        limit = (correlation + z / np.sqrt(self.copies)) * self.expected + z * z / 2
        beyond: Flags = self.expected - self.changed > limit
        return beyond
