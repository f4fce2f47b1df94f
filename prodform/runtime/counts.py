"""The packs of a run under `replicas`, which add up their own counts from every node."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from prodform.agents.actor import AgentActor, Tally
from prodform.agents.brief import Brief
from prodform.agents.mailbox import Mailbox
from prodform.agents.statistics.autocorrelation import Autocorrelation
from prodform.base.arrays import Floats, Ints
from prodform.base.state import State, select
from prodform.medium.replicas import BLOCK
from prodform.messages.epoch import Epoch, Phase
from prodform.messages.reading import Reading
from prodform.problem.media import Reader
from prodform.runtime.calls import Pool, ask_all, collect
from prodform.runtime.packs import shares_of, state_of_packs
from prodform.runtime.post import replies_once_heard
from prodform.runtime.recorder import sample_of

Reply = tuple[Floats, Tally]


class Counting(NamedTuple):
    """How counts become a reading."""

    reader: Reader
    copies: int
    holding: Floats | None  # of each agent, if the reading is to have `starts`
    nodes: int  # that each send their counts

    def reading(self, counts: Ints, sweeps: int, share: slice) -> Reading:
        """Return the reading of these agents, from the counts of all nodes together."""
        reading = self.reader.read(counts[2:] / (sweeps * self.copies)).of(share)
        if self.holding is None:
            return reading
        return reading._replace(starts=reading.occupancy / self.holding)  # by Little's law


class AgentActorOfCopies(AgentActor):
    """A pack of agents that responds once the last node's counts have come.

    Counts are whole numbers, so they may be added in any order.
    """

    def __init__(
        self, brief: Brief, state: State, sampled: Ints, mailbox: Mailbox | None,
        counting: Counting, own: slice,
    ) -> None:  # fmt: skip
        super().__init__(brief, state, sampled, mailbox)
        self._counting, self._own = counting, own
        self._counts: list[Ints] = []

    def add(self, epoch: Epoch, sweeps: int, counts: Ints | None) -> Reply | Literal[False] | None:
        """Take one node's counts. Answer the last of them as `respond` does, and others with False.

        A node that is answered with None calls again, without its counts.
        """
        if counts is not None:
            self._counts.append(counts)
        if len(self._counts) < self._counting.nodes:
            return False
        total = _added_up(self._counts)
        changed, expected = total[:2, self._own] / BLOCK
        remembered = Autocorrelation(changed, expected, self._counting.copies)
        reply = self.respond(epoch, self._counting.reading(total, sweeps, self._own), remembered)
        if reply:
            self._counts = []
        return reply


def _added_up(counts: list[Ints]) -> Ints:
    """Return the sum, in a type that it cannot overflow."""
    add: Callable[[Ints, Ints], Ints] = partial(np.add, dtype=np.int64)
    total, *others = counts
    for more in others:
        total = add(total, more)
    return total


class PacksOfCopies:
    """All packs of a run, as one node calls them. Each node has a copy of this."""

    def __init__(
        self, pool: Pool, brief: Brief, state: State, mailboxes: Sequence[Mailbox | None],
        counting: Counting,
    ) -> None:  # fmt: skip
        self._shares = shares_of(len(brief.ids), count := len(mailboxes))
        whole, sampled, holding = slice(None), sample_of(len(brief.ids)), counting.holding
        self._sent = self._shares if counting.reader.is_local else [whole] * count
        self.actors = [
            pool.spawn(
                None, AgentActorOfCopies, brief.of(brief.ids[share]),
                select(state, brief.ids[share]),
                sampled, mailbox,
                counting._replace(holding=None if holding is None else holding[share]),
                whole if counting.reader.is_local else share,
            )
            for share, mailbox in zip(self._shares, mailboxes, strict=True)
        ]  # fmt: skip
        self._r: dict[int, Floats] = {}  # of the packs whose latest reply came to this node
        self._phase = -1, -1

    def r_for(self, epoch: Epoch) -> Floats:
        """Return all of r. A reply brings a pack's next r, unless a new phase begins."""
        if (phase := (epoch.frozen, epoch.phase is Phase.PROBING)) != self._phase:
            self._r, self._phase = {}, phase
        unknown = [pack for pack in range(len(self.actors)) if pack not in self._r]
        asked = ask_all([self.actors[pack] for pack in unknown], AgentActor.r_for, epoch)
        self._r |= zip(unknown, asked, strict=True)
        return np.concatenate([self._r[pack] for pack in range(len(self.actors))], axis=-1)

    def add(self, epoch: Epoch, sweeps: int, counts: Ints) -> list[Tally]:
        """Send each pack its share of this node's counts. Return the tallies that come back."""
        calls = [
            actor.send(AgentActorOfCopies.add, epoch, sweeps, counts[:, sent])
            for actor, sent in zip(self.actors, self._sent, strict=True)
        ]
        answers = replies_once_heard(
            collect(calls),
            lambda pack: self.actors[pack].send(AgentActorOfCopies.add, epoch, sweeps, None),
        )
        replies = {pack: reply for pack, reply in enumerate(answers) if reply}
        self._r = {pack: r for pack, (r, _) in replies.items()}
        return [tally for _, tally in replies.values()]

    def state(self) -> State:
        """Return the agents' state."""
        return state_of_packs(self.actors, self._shares)

    @property
    def traffic(self) -> int:
        """The bytes that were sent to and from the actors."""
        return sum(actor.traffic for actor in self.actors)
