"""An agent's averages of its own gradient and readings."""

import numpy as np

from prodform.agents.statistics.batch_means import BatchMeans
from prodform.agents.statistics.rows import Rows
from prodform.agents.statistics.running_mean import RunningMean
from prodform.base.arrays import Floats
from prodform.base.state import State, inner, nested, restored, state_of
from prodform.errors import InputError, listing
from prodform.messages.epoch import Epoch, Phase
from prodform.messages.reading import Reading

_ENOUGH_BATCHES = 8  # two of a confirmation's three legs, which is enough to compare and report


class Averages:
    """Two sets of averages, of which only the second can confirm anything.

    `tuning` is a running mean over the periods in which r moved. `frozen` holds the batch means of
    the latest measurement at frozen rates, and is dropped when tuning goes on.
    """

    def __init__(self, fields: tuple[str, ...], saved: State) -> None:
        """`fields` are those of a reading that are averaged beside the occupancy."""
        self._fields = fields
        self.tuning = restored(RunningMean, inner("tuning", saved))
        self.frozen = restored(BatchMeans, inner("frozen", saved))
        self.steps = int(saved.get("steps", 0))  # in `tuning`
        self.longest_period = float(saved.get("period", 1))  # in `tuning`
        means = self.tuning or self.frozen
        self.rows = Rows.restored(saved, fields, len(means.mean)) if means else Rows((), ())

    def _stacked(self, epoch: Epoch, gradient: Floats, seen: Reading) -> Floats:
        rows = Rows.of(seen, self._fields)
        if self.tuning is None and self.frozen is None:
            self.rows = rows
        elif rows != self.rows:
            differing = {*rows.fields, *rows.measurements}
            differing ^= {*self.rows.fields, *self.rows.measurements}
            if differing:
                raise InputError(
                    f"in epoch {epoch.number} the medium began or ceased to report "
                    f"{listing(sorted(differing))}; report the same in every period"
                )
        return self.rows.stacked(gradient, seen)

    def usual_reading(self, epoch: Epoch, seen: Reading) -> Reading:
        """Return the average of the readings before this epoch, or else this epoch's own."""
        if epoch.starts_afresh or self.tuning is None:
            return seen
        return self.rows.reading(self.tuning.mean)

    def add_tuning(self, epoch: Epoch, gradient: Floats, seen: Reading) -> None:
        """Take in a period of tuning."""
        self.frozen = None
        if epoch.starts_afresh:
            self.tuning = None
        values = self._stacked(epoch, gradient, seen)
        if self.tuning is None:
            self.tuning = RunningMean.begin(values, epoch.period)
            self.steps = 1
            self.longest_period = epoch.period
        else:
            self.tuning.add(values, epoch.period, epoch.weight)
            self.steps += 1
            self.longest_period = max(self.longest_period, epoch.period)

    def add_frozen(self, epoch: Epoch, gradient: Floats, seen: Reading) -> None:
        """Take in a period at frozen rates. A warm-up does not count."""
        if epoch.phase is Phase.WARMING_UP:
            if epoch.origin == 0:  # a new measurement begins
                self.frozen = None
            return
        values = self._stacked(epoch, gradient, seen)
        self.frozen = self.frozen or BatchMeans.begin(values)
        self.frozen.add(values, epoch.period, epoch.origin)

    def long_enough_frozen(self) -> BatchMeans | None:
        """Return the measurement at frozen rates, if it got far enough to tell anything."""
        return self.frozen if self.frozen and self.frozen.count >= _ENOUGH_BATCHES else None

    def state(self) -> State:
        """Return all averages, under the names that checkpoints use."""
        state = {"steps": np.array(self.steps), "period": np.array(self.longest_period)}
        state |= nested("tuning", state_of(self.tuning)) | nested("frozen", state_of(self.frozen))
        return state | self.rows.state()
