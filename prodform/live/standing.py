"""Whether a live agent meets its goal now, from its own recent periods."""

import math
from dataclasses import dataclass
from typing import Literal

State = Literal["starting", "met", "short", "over", "idle", "lost"]
_FIRST_PERIODS = 10  # before which an average says too little
_IDLE_WEIGHT = 0.25  # of a period, so that three in a row decide


@dataclass
class Standing:
    """Averages since the agent got its goal. All fields are plain numbers, to be saved as such."""

    aim: float | None = None  # which tells one goal from the next
    periods: int = 0  # in the recent averages, which are the next four
    level: float = 0.0
    error: float = 0.0  # relative
    scatter: float = 0.0  # the variance of one period's error
    idleness: float = 0.0  # the share of periods in which its device wanted no more
    last_error: float = 0.0
    seconds: float = 0.0
    integral: float = 0.0  # of the level over those seconds

    def weight(self, memory: float) -> float:
        """Return the share of the next period. At first it is large, so that the start fades."""
        return max(3 / (self.periods + 3), 1 / memory)

    def add(self, seconds: float, level: float, error: float, idle: bool, memory: float) -> None:
        """Take in a period. The recent averages reach back about `memory` periods."""
        was_idle = self.idleness > 0.5
        self.idleness += _IDLE_WEIGHT * (idle - self.idleness)
        if was_idle and self.idleness <= 0.5 and self.error < -0.5:  # which is old news by now
            self.periods = 0
        weight = self.weight(memory)
        # From differences, so that a drift does not pass for noise.
        jitter = (error - self.last_error) ** 2 / 2 if self.periods else 0.0
        self.scatter += weight * (jitter - self.scatter)
        self.level += weight * (level - self.level)
        self.error += weight * (error - self.error)
        self.last_error, self.periods = error, self.periods + 1
        self.seconds, self.integral = self.seconds + seconds, self.integral + seconds * level

    def state(self, tolerance: float, memory: float, is_floor: bool) -> State:
        """Return the agent's state. Noise may excuse an error of up to twice the tolerance."""
        allowed = tolerance + min(math.sqrt(self.scatter / memory), tolerance)
        if self.error < -allowed and self.idleness > 0.5:
            return "idle"
        if self.periods < _FIRST_PERIODS:
            return "starting"
        if self.error < -allowed:
            return "short"
        return "over" if self.error > allowed and not is_floor else "met"
