"""An agent's record of each stage between two changes. It steers nothing."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.messages.epoch import Epoch
from prodform.messages.reading import Reading

TIME, MEASURED = "time", "measured"


class StageSums:
    """Integrals over time of r and of the readings, with a row for each stage.

    A period can span only a change that changes nothing. It then counts for both of its stages.
    """

    def __init__(self, starts: Sequence[float], saved: State) -> None:
        self._starts = starts
        self._sums = {name: np.array(sums) for name, sums in saved.items()}

    def add(self, epoch: Epoch, r: Floats, seen: Reading) -> None:
        """Take in one period, and the r that was used in it."""
        values = {TIME: np.ones_like(seen.occupancy), "occupancy": seen.occupancy}
        if r.ndim == 1:
            values["r"] = r
        if seen.blocking is not None:  # where r has rows, they are a class's shares of its routes
            weighted = seen.blocking if r.ndim == 1 else sum(r * seen.blocking)
            values["blocking"] = np.asarray(weighted)
        values |= {f"{MEASURED}.{name}": mean for name, mean in seen.measurements.items()}

        first, last = bisect_right(self._starts, epoch.start), bisect_left(self._starts, epoch.end)
        lengths = np.diff([epoch.start, *self._starts[first:last], epoch.end])
        for name, mean in values.items():
            if name not in self._sums:
                self._sums[name] = np.zeros((len(self._starts), len(mean)))
            self._sums[name][first - 1 : last] += lengths[:, np.newaxis] * mean

    def state(self) -> State:
        """Return a copy of the sums."""
        return {name: sums.copy() for name, sums in self._sums.items()}
