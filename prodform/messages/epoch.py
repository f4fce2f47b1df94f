"""The one message that the coordinator sends."""

from typing import NamedTuple

from prodform.messages.legs import LEGS


class Question(NamedTuple):
    """Is your error within the tolerance, with z standard errors to spare?"""

    tolerance: float = 0.0  # relative
    absolute: float = 0.0  # an error this small is within it too
    z: float = 0.0
    false_alarm: float = 0.0  # the chance with which you may wrongly say you have not mixed
    final: bool = False  # this is the user's own tolerance, and not a looser one on the way to it


class Epoch(NamedTuple):
    """One epoch, the same for every agent."""

    number: int  # counts from 1
    start: float  # network time at which the period begins
    end: float
    question: Question
    step: float = 0.0  # a_n
    weight: float = 0.0  # share of this epoch in the averages of tuning; 1 starts them afresh
    leg: int | None = None  # of a measurement at frozen rates; None while agents tune
    warming_up: bool = (
        False  # a leg or scout begins: the medium restarts, and readings do not count
    )
    probing: bool = False  # agents try the two ends of the tolerance around their frozen r
    scout: int | None = None  # after the legs: the medium runs from this further start

    @property
    def period(self) -> float:
        """The length of the epoch, in network time."""
        return self.end - self.start

    @property
    def frozen(self) -> bool:
        """Whether agents hold the r that they would report, and only measure."""
        return self.leg is not None

    @property
    def starts_afresh(self) -> bool:
        """Whether the averages of tuning begin anew, as they do first and after each change."""
        return self.weight == 1

    @property
    def restart(self) -> int | None:
        """The starting state, if the medium is to take one."""
        if not self.warming_up:
            return None
        return self.leg if self.scout is None else LEGS + self.scout
