"""The queue as a loss network of one link."""

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.kinds.loss.events import LossSimulator
from prodform.medium.protocol import Period, Physics
from prodform.messages.reading import Reading


class ErlangSimulator(LossSimulator):
    """Serving r times as fast is the same as a clock r times as fast, with r times fewer arrivals.

    On that clock a call's remaining time is its remaining work, so a new r applies at once.
    """

    def __init__(self, physics: Physics, state: State) -> None:
        link = np.zeros(1, np.int64)
        super().__init__(np.arange(2), link, link + 1, link, physics, state)

    def open(self, period: Period, r: Floats) -> None:
        # A single queue has one phase, so there is none for a restart to find.
        super().open(period._replace(length=period.length * float(r[0]), restart=None), -np.log(r))

    def close(self) -> tuple[Reading, int]:
        reading, transitions = super().close()
        return reading._replace(starts=None), transitions  # they were timed on the faster clock
