"""What an estimator is."""

from abc import ABC, abstractmethod
from typing import ClassVar

from prodform.base.arrays import Flags, Floats
from prodform.messages.reading import Reading


class Estimator(ABC):
    """Turns the reading of one period into the agent's best estimate of the same quantities."""

    name: ClassVar[str]  # the value of `agents.estimator`

    @abstractmethod
    def estimate(self, reading: Reading, r: Floats, tuning: Flags) -> Reading:
        """Return the estimate. `tuning` is false for the agents that only measure."""

    def sensitivity(self, occupancy: Floats, blocking: Floats, r: Floats, tuning: Flags) -> Floats:
        """Return how far the estimated occupancy moves if the raw ones move by these amounts."""
        return occupancy
