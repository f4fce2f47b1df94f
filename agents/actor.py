"""The Ray actor of a link or class, or of a pack of them.

The runtime starts it on a node, and calls it once per epoch with that epoch and its own reading.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from prodform.agents.agent import Agents
from prodform.agents.brief import Brief
from prodform.agents.mailbox import Delivery, Mailbox
from prodform.agents.stage_sums import StageSums
from prodform.agents.statistics.autocorrelation import Autocorrelation
from prodform.base import heap
from prodform.base.arrays import Floats, Ints
from prodform.base.state import State, inner, nested
from prodform.messages.epoch import Epoch
from prodform.messages.reading import Reading

_GRAIN = 2.0**30  # errors are summed as whole numbers, so that the order cannot matter
_LARGEST_ERROR = 100  # in the history, so that those sums cannot overflow
_PIECE_BYTES = 10**7


# An agent, its r, and then its occupancy and any traced measurement.
Sample = tuple[int, float, *tuple[float, ...]]


class Tally(NamedTuple):
    """What some agents report of one epoch. Only `settled`, their votes, steers the run."""

    settled: int
    worst_average_error: float
    worst_error: float
    error_grains: int
    sample: list[Sample]
    transitions: int = 0
    messages: int = 0  # received so far

    @classmethod
    def of_all(cls, tallies: Sequence["Tally"]) -> "Tally":
        """Return the tally of all these agents together."""
        return cls(
            settled=sum(tally.settled for tally in tallies),
            worst_average_error=max(tally.worst_average_error for tally in tallies),
            worst_error=max(tally.worst_error for tally in tallies),
            error_grains=sum(tally.error_grains for tally in tallies),
            sample=sorted(entry for tally in tallies for entry in tally.sample),
            transitions=sum(tally.transitions for tally in tallies),
            messages=sum(tally.messages for tally in tallies),
        )

    def mean_error(self, agents: int) -> float:
        """Return the mean size of the relative error of so many agents."""
        return self.error_grains / _GRAIN / agents


class AgentActor:
    """Holds some agents. Their votes go to the coordinator, and their errors to the recorder."""

    def __init__(
        self, brief: Brief, state: State, sampled: Ints, mailbox: Mailbox | None = None
    ) -> None:
        """`sampled` are the ids of the agents whose r and occupancy are recorded."""
        self._agents, self._traced = Agents(brief, state), brief.traits.traced
        self._sampled = np.flatnonzero(np.isin(brief.ids, sampled))
        self._sampled_ids: list[int] = brief.ids[self._sampled].tolist()
        self._mailbox, self._stages = mailbox, None
        if brief.stage_starts:
            self._stages = StageSums(brief.stage_starts, inner("stages", state))
        self._unsent: State = {}

    def r_for(self, epoch: Epoch) -> Floats:
        """Return the r that the agents use during this epoch."""
        return self._agents.r_for(epoch)

    def connect(self, deliveries: Mapping[int, Delivery], first: Epoch) -> None:
        """Learn how to reach the neighbours' packs, and send the messages for the first epoch."""
        assert self._mailbox
        self._mailbox.connect(deliveries)
        self._mailbox.post(first.number, first.start, self._agents.message)

    def deliver(self, number: int, pack: int, messages: Floats) -> None:
        """Take another pack's messages for the epoch with this number."""
        assert self._mailbox
        self._mailbox.deliver(number, pack, messages)

    def slots(self) -> State:
        """Return the messages that its agents hold."""
        assert self._mailbox
        return self._mailbox.slots()

    def respond(
        self, epoch: Epoch, seen: Reading, autocorrelation: Autocorrelation | None = None
    ) -> tuple[Floats, Tally] | None:
        """Take in one epoch. Return r for a next one of the same phase, and the tally of this.

        While messages are still on their way it returns None, and must be called again. An actor
        takes one call at a time, so it cannot wait for them.
        """
        mailbox = self._mailbox
        if mailbox and not mailbox.is_complete(epoch):
            return None
        r = self.r_for(epoch)
        if self._stages:
            self._stages.add(epoch, r, seen)
        # Of an agent that splits its load, the history has the share on its first route.
        used = np.atleast_2d(r)[0, self._sampled].tolist()
        heard = mailbox.open(epoch) if mailbox else None
        answer = self._agents.respond(epoch, seen, autocorrelation, heard)
        if mailbox:
            mailbox.post(epoch.number + 1, epoch.end, self._agents.message)
        error = np.minimum(np.abs(answer.error), _LARGEST_ERROR)
        traces = [seen.occupancy]
        if self._traced:  # which a user's own medium need not report
            traces.append(seen.measurements.get(self._traced, np.nan * seen.occupancy))
        values = (trace[self._sampled].tolist() for trace in traces)
        return self.r_for(epoch), Tally(
            settled=int(np.count_nonzero(answer.settled)),
            worst_average_error=min(float(np.abs(answer.average_error).max()), _LARGEST_ERROR),
            worst_error=float(error.max()),
            error_grains=int((error * _GRAIN).astype(np.int64).sum()),
            sample=list(zip(self._sampled_ids, used, *values, strict=True)),
            messages=mailbox.received if mailbox else 0,
        )

    def piece_of_state(self) -> tuple[State, bool]:
        """Return some of what the agents remember, and whether further calls will bring more.

        A message is copied several times on its way, so all of a large pack's would fill memory.
        """
        if not self._unsent:
            self._unsent = self._agents.state()
            for name, part in (("stages", self._stages), ("mail", self._mailbox)):
                self._unsent |= nested(name, part.state() if part else {})
        heap.trim(self._agents.r.shape[-1])
        piece: State = {}
        while self._unsent and sum(array.nbytes for array in piece.values()) < _PIECE_BYTES:
            name = next(iter(self._unsent))
            piece[name] = self._unsent.pop(name)
        return piece, bool(self._unsent)
