"""The runtime's end of a pack: votes go to the coordinator, telemetry to the recorder."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prodform.agents.agent import Agents
from prodform.agents.brief import Brief
from prodform.base.arrays import Floats, Ints
from prodform.base.state import State
from prodform.messages.epoch import Epoch
from prodform.messages.reading import Reading

_GRAIN = 2.0**30  # errors are summed as whole numbers, so that the order cannot matter


class Tally(NamedTuple):
    """What some agents report of one epoch."""

    settled: int
    worst_drift: float
    worst_error: float
    error_grains: int
    sample: list[tuple[int, float, float]]  # agent, its r and its occupancy
    transitions: int = 0

    @classmethod
    def of_all(cls, tallies: Sequence["Tally"]) -> "Tally":
        settled, drifts, errors, grains, samples, transitions = zip(*tallies, strict=True)
        sample = sorted(entry for entries in samples for entry in entries)
        return cls(sum(settled), max(drifts), max(errors), sum(grains), sample, sum(transitions))

    def mean_error(self, agents: int) -> float:
        return self.error_grains / _GRAIN / agents


class Seat:
    def __init__(self, brief: Brief, state: State, agents: Ints, sampled: Ints) -> None:
        self._pack = Agents(brief, state)
        self._watched = np.flatnonzero(np.isin(agents, sampled))
        self._watched_ids: list[int] = agents[self._watched].tolist()

    def r_for(self, epoch: Epoch) -> Floats:
        return self._pack.r_for(epoch)

    def respond(self, epoch: Epoch, seen: Reading) -> tuple[Floats, Tally]:
        used = self.r_for(epoch)[self._watched].tolist()
        answer = self._pack.respond(epoch, seen)
        error = np.minimum(np.abs(answer.error), 100)
        occupancy = seen.occupancy[self._watched].tolist()
        tally = Tally(
            int(np.count_nonzero(answer.settled)),
            min(float(np.abs(answer.drift).max()), 100),
            float(error.max()),
            int((error * _GRAIN).astype(np.int64).sum()),
            list(zip(self._watched_ids, used, occupancy, strict=True)),
        )
        return self.r_for(epoch), tally

    def state(self) -> State:
        return self._pack.state()
