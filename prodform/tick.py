"""The one message that the coordinator sends."""

from typing import NamedTuple


class Tick(NamedTuple):
    """One epoch, the same for every agent."""

    epoch: int  # counts from 1
    start: float  # network time at which the period begins
    end: float
    step: float  # a_n
    weight: float  # share of this epoch in running averages; 1 starts them afresh
    frozen: bool  # agents hold the r that they would report, and only measure
    tolerance: float  # the question: is your relative error within this...
    margin: float  # ...with this many standard errors to spare?

    @property
    def period(self) -> float:
        return self.end - self.start
