"""What an agent may know of its own sort. None of it depends on the topology."""

from dataclasses import dataclass

import numpy as np

from prodform.base.arrays import Floats, Ints


@dataclass(frozen=True)
class Traits:
    """A number holds for all agents, and an array has an entry for each."""

    least: Floats | float = 0.0  # occupancy
    most: Floats | float = np.inf
    gaps: Ints | int = 1  # between the values that it takes
    jump: Floats | float = 1.0  # its usual change in one event
    activity: bool = False  # e^r is a load: the agent attempts, holds, and can sense being blocked
    exclusive: bool = False  # a link, which is active at most once at a time
    logarithmic: bool = True  # r is the logarithm of a rate, and not the rate itself
    states: int = 0  # how many the medium reports the time in, for a gradient g(π̂, r)
    targets: str = "give a positive load"  # what to tell a user whose target is out of range

    def variance(self, mean: Floats) -> Floats:
        """A guess: midway, on a log scale, between the largest possible and a binomial's."""
        room = np.where(np.isinf(self.most), 1, self.most - mean)
        return np.asarray((mean - self.least) * room / np.sqrt(self.gaps))

    def unhindered_r(self, mean: Floats) -> Floats:
        """The r that would give this occupancy if nothing blocked the agent."""
        return np.log(mean / (1 - mean * self.exclusive)) if self.activity else np.zeros(len(mean))


LINK = Traits(
    most=1,
    activity=True,
    exclusive=True,
    targets="a share of airtime lies strictly between 0 and 1",
)
