"""The domain of an agent that splits its load over several routes.

Its r, its gradient and its reading of blocking have a row per route. Sums over routes use Python's
`sum`, which goes row by row, so that no placement can reorder them.
"""

from typing import Self

import numpy as np

from prodform.agents.domains.domain import Domain
from prodform.base.arrays import Flags, Floats, Ints


class Simplex(Domain):
    """Each agent's r is a column of shares that sum to 1."""

    @classmethod
    def over(cls, routes: Ints) -> Self:
        """Return the domain of agents with so many routes each. Spare rows are held at 0."""
        usable = np.arange(routes.max())[:, None] < routes
        return cls(np.zeros(usable.shape), usable.astype(float))

    def project(self, point: Floats) -> Floats:
        """Lower all shares alike, and stop each at 0, until they sum to 1."""
        point = np.where(self.high > 0, point, -np.inf)
        descending = -np.sort(-point, axis=0)
        counts = np.arange(1, len(point) + 1)[:, None]
        level = ((np.cumsum(descending, axis=0) - 1) / counts).max(axis=0)
        shares = np.maximum(point - level, 0)
        return np.asarray(shares / sum(shares))

    def held_back(self, on_bound: Flags) -> Flags:
        """Return no agent, since a share of 0 or 1 is an ordinary answer."""
        return np.zeros(on_bound.shape[-1], bool)

    @property
    def dimension(self) -> Ints:
        """The number of each agent's routes."""
        return np.asarray(np.count_nonzero(self.high, axis=0))


def weighted(shares: Floats, values: Floats) -> Floats:
    """Return each agent's mean of these values over its routes, weighted by its shares."""
    return np.asarray(sum(shares * values))
