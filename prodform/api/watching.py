"""The function that `run(watch=…)` calls after each epoch."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prodform.runtime.loop import Progress


class EpochEnd(NamedTuple):
    """How a run stands after an epoch. The names are those of its history's columns."""

    epoch: int
    time: float
    worst_error: float  # in this epoch alone
    worst_average_error: float


class UsersWatch:
    """Shows a user's function each epoch once, even if a lost actor makes the run repeat some."""

    def __init__(self, function: Callable[[EpochEnd], object]) -> None:
        self._function, self._latest, self._answer = function, 0, True

    def watch(self, progress: Progress) -> None:
        """Call the function, and keep its answer."""
        epoch = progress.epoch
        if epoch.number > self._latest:
            self._latest = epoch.number
            stand = EpochEnd(epoch.number, epoch.end, progress.latest_error, progress.error)
            answer = self._function(stand)
            self._answer = not isinstance(answer, bool | np.bool_) or bool(answer)

    def has_said_stop(self) -> bool:
        """Return whether the function's latest answer was False."""
        return not self._answer
