"""Which agents update in an epoch: the key `agents.awake`. The others still measure and vote."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from prodform.agents.draws import Stream, uniform_draws
from prodform.agents.packing import EachAgent
from prodform.base.arrays import Array, Flags, Floats, Ints
from prodform.base.state import State
from prodform.messages.epoch import Epoch

Awake: TypeAlias = Flags | Literal[True]


class Waking:
    """All agents update in every epoch. One that does not tune has no gradient to move it."""

    def awake(self, seed: int, agents: Ints, tuning: Flags, epoch: Epoch) -> Awake:
        """Return the agents that update in this epoch."""
        return True


@dataclass(frozen=True)
class ByChance(Waking):
    """Each agent that tunes updates with its own chance, whatever the others do."""

    chance: EachAgent[Floats]

    def awake(self, seed: int, agents: Ints, tuning: Flags, epoch: Epoch) -> Awake:
        """Return those whose draw for this epoch is below their chance."""
        draws = uniform_draws(seed, agents, epoch.number, Stream.WAKING)
        return np.asarray(tuning & (draws < self.chance))


def where_awake(awake: Awake, new: Array, old: Array) -> Array:
    """Return the new values of agents that are awake, and the old ones of the rest."""
    if awake is True or not np.ndim(new):  # a value without an axis is shared by all
        return new
    return np.where(awake, new, old)


def updated(state: State, changed: State, awake: Awake) -> State:
    """Return the state with the changes of those agents that are awake."""
    return state | {name: where_awake(awake, new, state[name]) for name, new in changed.items()}
