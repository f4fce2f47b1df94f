"""The actors of some agents, called as one."""

import numpy as np

from prodform.agents.actor import AgentActor, Tally
from prodform.agents.brief import Brief
from prodform.agents.statistics.autocorrelation import Autocorrelation
from prodform.base.arrays import Floats, Ints
from prodform.base.state import State, merge, select
from prodform.messages.epoch import Epoch
from prodform.messages.reading import Reading
from prodform.runtime.calls import Pool, ask_all, collect
from prodform.runtime.recorder import sample_of


class Packs:
    """Splits `agents` evenly over `count` actors, each of which hears only its own readings."""

    def __init__(
        self, pool: Pool, shard: int | None, brief: Brief, state: State, agents: Ints, count: int
    ) -> None:
        self._places = np.array_split(np.arange(len(agents)), count)
        self._slices = [slice(places[0], places[-1] + 1) for places in self._places]
        sampled = sample_of(len(brief.ids))
        self._actors = [
            pool.spawn(shard, AgentActor, brief.of(ids), select(state, ids), sampled)
            for ids in np.array_split(agents, count)
        ]
        self._r, self._phase = np.zeros(0), (-1, -1)

    def r_for(self, epoch: Epoch) -> Floats:
        """Return the agents' r. Each reply brings the next, so only a new phase needs a call."""
        if (phase := (epoch.frozen, epoch.probing)) != self._phase:
            self._r = np.concatenate(ask_all(self._actors, AgentActor.r_for, epoch), axis=-1)
            self._phase = phase
        return self._r

    def respond(
        self, epoch: Epoch, reading: Reading, autocorrelation: Autocorrelation | None = None
    ) -> Tally:
        """Give each actor its own agents' share of the reading, and add up their votes."""
        calls = []
        for actor, agents in zip(self._actors, self._slices, strict=True):
            remembered = autocorrelation.of(agents) if autocorrelation else None
            calls.append(actor.send(AgentActor.respond, epoch, reading.of(agents), remembered))
        r, tallies = zip(*collect(calls), strict=True)
        self._r = np.concatenate(r, axis=-1)
        return Tally.of_all(tallies)

    def state(self) -> State:
        """Return the agents' state. Actors are asked in turn, as it is copied often on its way."""
        return merge(self._places, [collect([a.send(AgentActor.state)])[0] for a in self._actors])

    @property
    def traffic(self) -> int:
        """The bytes that were sent to and from the actors."""
        return sum(actor.traffic for actor in self._actors)
