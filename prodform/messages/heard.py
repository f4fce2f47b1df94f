"""What an agent has heard from its neighbours."""

from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Floats, Ints


class Heard(NamedTuple):
    """Figures of the latest message of each neighbour. Every array has an entry per agent.

    For an agent that holds no message they are 0, 0, NaN, +∞ and −∞.
    """

    count: Ints  # type: ignore[assignment]
    sum: Floats
    mean: Floats
    min: Floats
    max: Floats

    @classmethod
    def of(cls, messages: Floats, first: Ints, receivers: Ints) -> "Heard":
        """Agent i holds messages[first[i]:first[i + 1]], with NaN where it has none.

        `receivers` has the agent of each entry. Sums go in order, so they have no other rounding
        in a pack of another size.
        """
        agents, count = len(first) - 1, np.diff(first)
        has_neighbours = np.flatnonzero(count)
        least, most = np.full(agents, np.inf), np.full(agents, -np.inf)
        if len(messages):
            starts = first[has_neighbours]
            least[has_neighbours] = np.fmin(np.fmin.reduceat(messages, starts), np.inf)
            most[has_neighbours] = np.fmax(np.fmax.reduceat(messages, starts), -np.inf)
        if len(missing := np.flatnonzero(np.isnan(messages))):
            count = count - np.bincount(receivers[missing], minlength=agents)
            messages = messages.copy()
            messages[missing] = 0
        total: Array = np.bincount(receivers, messages, agents).astype(float, copy=False)
        return cls(count, total, total / np.where(count, count, np.nan), least, most)
