"""What an agent may know of its own sort. None of it depends on the topology."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.packing import EachAgent
from prodform.base.arrays import Floats, Ints

_IDLE = 1e-300  # stands for a load of 0, which has no logarithm


@dataclass(frozen=True)
class Traits:
    """Facts about a sort of agent, from which its parts and its defaults are chosen.

    A number holds for all agents, and an array has an entry for each.
    """

    least: EachAgent[Floats | float] = 0.0  # occupancy
    most: EachAgent[Floats | float] = np.inf
    gaps: EachAgent[Ints | int] = 1  # the number of gaps between the values that its activity takes
    jump: EachAgent[Floats | float] = 1.0  # the usual change of its activity in one event
    activity: bool = False  # e^r is a load: the agent attempts, holds, and can sense being blocked
    exclusive: bool = False  # it is a link, which is active at most once at a time
    channels: int = 1  # a link attempts at rate e^r on each of these
    logarithmic: bool = True  # r is the logarithm of a rate, and not the rate itself
    averaged: tuple[str, ...] = ("blocking",)  # fields of a reading to average, beside occupancy
    shows_phase: tuple[str, ...] = ()  # those of them in which the legs are compared too
    # A correlation time of its airtime. Beyond this, phases outlast all that a user cares about.
    longest_memory: float = np.inf
    traced: str | None = None  # a measurement that the history has, beside r and occupancy
    states: int = 0  # how many the medium reports the time in, for a gradient g(π̂, r)
    target_hint: str = "give a load of 0 or more"  # for a user whose target is out of range
    bounds: tuple[float, float] | None = None  # the default bounds on r, if the usual do not suit
    absolute: float = 0.0  # the default of `stop.absolute`

    def variance(self, mean: Floats) -> Floats:
        """Guess the variance of an activity with this mean, which is its slope in r.

        The guess is midway, on a log scale, between the largest possible and a binomial's.
        """
        room = np.where(np.isinf(self.most), 1, self.most - mean)
        return np.asarray((mean - self.least) * room / np.sqrt(self.gaps))

    def unhindered_r(self, mean: Floats) -> Floats:
        """Return the r that would give this occupancy if nothing blocked the agent."""
        if not self.activity:
            return np.zeros(len(mean))
        load = mean / (1 - mean) if self.exclusive else mean
        return np.log(np.maximum(load, _IDLE) / self.channels)

    def rate(self, r: Floats, holding: Floats) -> Floats:
        """Return the rate that r stands for, given the mean holding time."""
        with np.errstate(over="ignore"):
            return np.exp(r) / holding if self.logarithmic else r

    def r_at(self, rate: Floats, holding: Floats) -> Floats:
        """Return the r that stands for this rate. It is the inverse of `rate`."""
        return np.log(np.maximum(rate * holding, _IDLE)) if self.logarithmic else rate


LINK = Traits(
    most=1,
    activity=True,
    exclusive=True,
    target_hint="a share of airtime is at least 0, and below 1",
)
