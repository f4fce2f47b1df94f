"""The actors of some agents, called as one."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from prodform.agents.actor import AgentActor, Tally
from prodform.agents.brief import Brief
from prodform.agents.mailbox import Mailbox
from prodform.base.arrays import Floats, Ints
from prodform.base.state import State, fill_in, select
from prodform.messages.epoch import Epoch, Phase
from prodform.messages.reading import Reading
from prodform.runtime.calls import Actor, Call, Pool, ask_all, collect
from prodform.runtime.post import replies_once_heard
from prodform.runtime.recorder import sample_of


def shares_of(agents: int, packs: int) -> list[slice]:
    """Return an even share of so many agents for each pack."""
    edges = [agents * pack // packs for pack in range(packs + 1)]
    return [slice(begin, end) for begin, end in pairwise(edges)]


def state_of_packs(actors: Sequence[Actor[Any]], shares: list[slice]) -> State:
    """Return the agents' state. Actors are asked in turn, as it is copied often on its way."""
    whole: State = {}
    for actor, share in zip(actors, shares, strict=True):
        more = True
        while more:
            ((piece, more),) = ask_all([actor], AgentActor.piece_of_state)
            fill_in(whole, piece, share, shares[-1].stop)
    return whole


class Packs:
    """Splits `agents` evenly over an actor for each mailbox. Each hears only its own readings."""

    def __init__(
        self, pool: Pool, shard: int | None, brief: Brief, state: State, agents: Ints,
        mailboxes: Sequence[Mailbox | None],
    ) -> None:  # fmt: skip
        self._shares, sampled = shares_of(len(agents), len(mailboxes)), sample_of(len(brief.ids))
        self.actors = [
            pool.spawn(shard, AgentActor, brief.of(some), select(state, some), sampled, mailbox)
            for share, mailbox in zip(self._shares, mailboxes, strict=True)
            for some in [agents[share]]
        ]
        self._r, self._phase = np.zeros(0), (-1, -1)

    def r_for(self, epoch: Epoch) -> Floats:
        """Return the agents' r. Each reply brings the next, so only a new phase needs a call."""
        if (phase := (epoch.frozen, epoch.phase is Phase.PROBING)) != self._phase:
            self._r = np.concatenate(ask_all(self.actors, AgentActor.r_for, epoch), axis=-1)
            self._phase = phase
        return self._r

    def respond(self, epoch: Epoch, reading: Reading) -> Tally:
        """Give each actor its own agents' share of the reading, and add up their votes."""

        def ask(pack: int) -> Call[tuple[Floats, Tally] | None]:
            return self.actors[pack].send(AgentActor.respond, epoch, reading.of(self._shares[pack]))

        replies = collect([ask(pack) for pack in range(len(self.actors))])
        r, tallies = zip(*replies_once_heard(replies, ask), strict=True)
        self._r = np.concatenate(r, axis=-1)
        return Tally.of_all(tallies)

    def state(self) -> State:
        """Return the agents' state."""
        return state_of_packs(self.actors, self._shares)

    @property
    def traffic(self) -> int:
        """The bytes that were sent to and from the actors."""
        return sum(actor.traffic for actor in self.actors)
