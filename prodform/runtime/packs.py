"""The actors of some agents, called as one."""

import numpy as np

from prodform.agents.actor import AgentActor, Tally
from prodform.agents.brief import Brief
from prodform.agents.memory import Memory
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
        """Each reply brings the next r, so the actors are asked only when the phase changes."""
        if (phase := (epoch.frozen, epoch.probing)) != self._phase:
            self._r = np.concatenate(ask_all(self._actors, AgentActor.r_for, epoch), axis=-1)
            self._phase = phase
        return self._r

    def respond(self, epoch: Epoch, reading: Reading, memory: Memory | None = None) -> Tally:
        calls = [
            actor.send(AgentActor.respond, epoch, _share(reading, own), memory and memory.of(own))
            for actor, own in zip(self._actors, self._slices, strict=True)
        ]
        r, tallies = zip(*collect(calls), strict=True)
        self._r = np.concatenate(r, axis=-1)
        return Tally.of_all(tallies)

    def state(self) -> State:
        """One actor at a time, since a large state is copied several times on its way."""
        return merge(self._places, [collect([a.send(AgentActor.state)])[0] for a in self._actors])

    @property
    def traffic(self) -> int:
        return sum(actor.traffic for actor in self._actors)


def _share(reading: Reading, own: slice) -> Reading:
    blocking, starts = (None if values is None else values[..., own] for values in reading[1:3])
    return Reading(reading.occupancy[own], blocking, starts, reading.overview)
