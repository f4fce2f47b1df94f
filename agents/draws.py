"""An agent's own random numbers: a pure function of the seed, the agent and the epoch."""

from enum import IntEnum

import numpy as np

from prodform.base.arrays import Floats, Ints, scrambled


class Stream(IntEnum):
    """What the numbers are for. Noise takes as many streams as it needs, from its own on."""

    WAKING = 0
    NOISE = 1
    LOSS_OF_MESSAGES = 2**32


def uniform_draws(seed: int, agents: Ints, epoch: int, stream: int) -> Floats:
    """Return a draw on (0, 1) for each agent."""
    key = np.ones(1, np.uint64)
    for part in (seed, epoch, stream):
        key = scrambled(key + np.uint64(part))
    bits = scrambled(key ^ scrambled(agents.astype(np.uint64) + np.uint64(1)))
    return np.asarray(((bits >> np.uint64(12)) + 0.5) * 2.0**-52)


def normal_draws(seed: int, agents: Ints, epoch: int, stream: int) -> Floats:
    """Return a standard normal draw for each agent, by Box and Muller. It uses two streams."""
    radius = np.sqrt(-2 * np.log(uniform_draws(seed, agents, epoch, stream)))
    return np.asarray(radius * np.cos(2 * np.pi * uniform_draws(seed, agents, epoch, stream + 1)))
