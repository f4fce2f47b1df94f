"""The instant at which an epoch is dropped, because it would outlast the budget of seconds."""

import time
from typing import NamedTuple


class Overrun(Exception):
    """The deadline passed within an epoch. Agents have heard nothing of that epoch."""


class Deadline(NamedTuple):
    """An instant of `time.perf_counter`, which is infinite where there is no budget."""

    at: float

    @property
    def seconds_left(self) -> float:
        """The seconds until then, and 0 afterwards."""
        return max(self.at - time.perf_counter(), 0)

    def require_time_left(self) -> None:
        """Raise `Overrun` if it has passed."""
        if not self.seconds_left:
            raise Overrun
