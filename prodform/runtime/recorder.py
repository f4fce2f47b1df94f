"""The history of a run, in bounded memory. It steers nothing."""

from itertools import chain

import numpy as np

from prodform.agents.actor import Tally
from prodform.base.arrays import Ints
from prodform.base.state import State
from prodform.messages.epoch import Epoch

COLUMNS = (
    "epoch",
    "time",
    "period",
    "step",
    "frozen",
    "settled",
    "transitions",
    "worst_error",
    "mean_error",
    "worst_average_error",
)
_MOST_ROWS = 4096
_MOST_SAMPLED = 64


def sample_of(count: int) -> Ints:
    """The agents whose r and occupancy are kept for each epoch."""
    return np.linspace(0, count - 1, min(count, _MOST_SAMPLED)).round().astype(np.int64)


class Recorder:
    """When the rows run out, every other one is dropped. The latest epoch is always there."""

    def __init__(self, agents: int, state: State) -> None:
        self._agents = agents
        self._rows = list(state.get("rows", []))
        self._stride = int(state.get("stride", 1))
        self.transitions = int(state.get("transitions", 0))

    def add(self, epoch: Epoch, tally: Tally) -> None:
        """Record one epoch."""
        self.transitions += tally.transitions
        if self._rows and self._rows[-1][0] % self._stride:
            self._rows.pop()
        if len(self._rows) == _MOST_ROWS:
            self._stride *= 2
            self._rows = [row for row in self._rows if row[0] % self._stride == 0]
        _, *traces = zip(*tally.sample, strict=True)
        clock = epoch.number, epoch.end, epoch.period, epoch.step, epoch.frozen
        errors = tally.worst_error, tally.mean_error(self._agents), tally.worst_average_error
        self._rows.append(
            np.array([*clock, tally.settled, self.transitions, *errors, *chain(*traces)])
        )

    def state(self) -> State:
        """Return the history so far."""
        counts = {"stride": np.array(self._stride), "transitions": np.array(self.transitions)}
        return {"rows": np.array(self._rows)} | counts
