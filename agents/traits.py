"""What an agent may know of its own sort. None of it depends on the topology."""

from dataclasses import dataclass

import numpy as np

from prodform.base.arrays import Floats, Ints

_IDLE = 1e-300  # stands for a load of 0, which has no logarithm


@dataclass(frozen=True)
class Traits:
    """A number holds for all agents, and an array has an entry for each."""

    least: Floats | float = 0.0  # occupancy
    most: Floats | float = np.inf
    gaps: Ints | int = 1  # between the values that it takes
    jump: Floats | float = 1.0  # its usual change in one event
    activity: bool = False  # e^r is a load: the agent attempts, holds, and can sense being blocked
    exclusive: bool = False  # a link, which is active at most once at a time
    channels: int = 1  # on each of which a link attempts at rate e^r
    routes: Ints | int = 0  # if it has any, its r is its split over them
    serves: bool = False  # it measures how many it serves, in place of blocking
    unsure: bool = False  # its guess at its variance may be far too large
    entangled: bool = False  # it moves almost as one with many others, so tuning takes many steps
    logarithmic: bool = True  # r is the logarithm of a rate, and not the rate itself
    states: int = 0  # how many the medium reports the time in, for a gradient g(π̂, r)
    targets: str = "give a load of 0 or more"  # what to tell a user whose target is out of range

    def variance(self, mean: Floats) -> Floats:
        """A guess: midway, on a log scale, between the largest possible and a binomial's."""
        room = np.where(np.isinf(self.most), 1, self.most - mean)
        return np.asarray((mean - self.least) * room / np.sqrt(self.gaps))

    def unhindered_r(self, mean: Floats) -> Floats:
        """The r that would give this occupancy if nothing blocked the agent."""
        if not self.activity:
            return np.zeros(len(mean))
        return np.log(np.maximum(mean / (1 - mean * self.exclusive), _IDLE) / self.channels)

    def haste(self, mean: Floats, target: Floats) -> Floats | float:
        """A factor on the gain, where the occupancy answers to r far less than at the target."""
        return 1.0

    def rate(self, r: Floats, holding: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(r) / holding if self.logarithmic else r

    def r_at(self, rate: Floats, holding: Floats) -> Floats:
        return np.log(np.maximum(rate * holding, _IDLE)) if self.logarithmic else rate

    @property
    def splits(self) -> bool:
        return bool(np.any(self.routes))


LINK = Traits(
    most=1,
    activity=True,
    exclusive=True,
    targets="a share of airtime is at least 0, and below 1",
)
