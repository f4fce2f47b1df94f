"""The one message that the coordinator sends."""

from enum import Enum, auto
from typing import NamedTuple

from prodform.messages.legs import LEGS


class Question(NamedTuple):
    """Is your error within the tolerance, with z standard errors to spare?"""

    tolerance: float = 0.0  # relative
    absolute: float = 0.0  # an error this small is within it too
    z: float = 0.0
    false_alarm: float = 0.0  # the chance with which you may wrongly say you have not mixed
    final: bool = False  # this is the user's own tolerance, and not a looser one on the way to it


class Phase(Enum):
    """What an epoch is for. In all but the first, agents hold the r that they would report."""

    TUNING = auto()
    WARMING_UP = auto()  # the medium restarts, and readings do not count
    MEASURING = auto()
    PROBING = auto()  # agents try the two ends of the tolerance around that r


class Epoch(NamedTuple):
    """One epoch, the same for every agent."""

    number: int  # counts from 1
    start: float  # network time at which the period begins
    end: float
    question: Question
    step: float = 0.0  # a_n
    weight: float = 0.0  # share of this epoch in the averages of tuning; 1 starts them afresh
    phase: Phase = Phase.TUNING
    # After tuning: the starting state that the medium runs from. The first are those of the legs of
    # a measurement, and the further ones those of the scouts.
    origin: int = 0

    @property
    def period(self) -> float:
        """The length of the epoch, in network time."""
        return self.end - self.start

    @property
    def frozen(self) -> bool:
        """Whether agents hold the r that they would report, and only measure."""
        return self.phase is not Phase.TUNING

    @property
    def starts_afresh(self) -> bool:
        """Whether the averages of tuning begin anew, as they do first and after each change."""
        return self.weight == 1

    @property
    def scout(self) -> int | None:
        """The number of the scout that this epoch belongs to, if it belongs to one."""
        return self.origin - LEGS if self.origin >= LEGS else None

    @property
    def restart(self) -> int | None:
        """The starting state, if the medium is to take one."""
        return self.origin if self.phase is Phase.WARMING_UP else None
