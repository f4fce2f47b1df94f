"""Random signs for agents that try both sides of their r."""

import numpy as np

from prodform.base.arrays import Floats, Ints, scrambled


def alternating_signs(agents: Ints, turn: int) -> Floats:
    """Return +1 or −1 for each agent. Each odd turn has the opposite of the turn before.

    Agents' signs are unrelated, so that what the others do to an agent averages out.
    """
    bits = scrambled((agents.astype(np.uint64) << np.uint64(32)) + np.uint64(turn // 2 + 1))
    return np.where((bits >> np.uint64(63)) == turn % 2, 1.0, -1.0)
