"""The objective `cost`."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.polynomial import Polynomial

from prodform.agents.promises.root import OptimumPromise
from prodform.base.arrays import Floats
from prodform.errors import InputError, bad_value
from prodform.exact.descent import Descent, Problem
from prodform.exact.model import Model
from prodform.keys.sections import Section
from prodform.keys.values import Roster, number
from prodform.messages.reading import Reading
from prodform.objectives.kind import ObjectiveKind, Subject


class CostKeys(Section):
    """The coefficients of a polynomial in r."""

    cost: Any = None


@dataclass
class ErlangCost(ObjectiveKind):
    """u = B(r) + c(r) for an M/M/s/s queue with service rate r (the paper's section III-A)."""

    kind = "cost"
    Keys = CostKeys
    promise = OptimumPromise(logarithmic=False, alone=True)
    servers: int
    marginal_cost: Callable[[float], float]

    @classmethod
    def build(
        cls, keys: CostKeys, subject: Subject, roster: Roster, code: Callable[[float], float] | None
    ) -> Self:
        """Return the cost from the user's own derivative, or else from the polynomial."""
        if code is None and not (isinstance(keys.cost, list) and keys.cost):
            raise bad_value("objective.cost", keys.cost, "give [c0, c1, …] for c0 + c1 r + …")
        code = code or Polynomial([number("objective.cost", c) for c in keys.cost]).deriv()
        return cls(subject.network.servers, code)

    def _marginal(self, r: Floats) -> Floats:
        return np.array([self.marginal_cost(float(rate)) for rate in r], float)

    def _blocking_slope(self, seen: Reading, r: Floats) -> Floats:
        if seen.blocking is None:
            raise InputError("a cost objective needs the medium to report `blocking`")
        return seen.blocking * (seen.occupancy - self.servers) / r

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        """Return B (L − s) / r + c′(r), where L is the mean number of busy servers."""
        return self._blocking_slope(seen, r) + self._marginal(r)

    def curvature(self, usual: Reading, r: Floats) -> Floats:
        """Return u″ from the same two measurements. L = λ(1 − B)/r stands in for the unknown λ."""
        assert usual.blocking is not None
        blocking, busy, slope = usual.blocking, usual.occupancy, self._blocking_slope(usual, r)
        busy_slope = -busy / r - busy * slope / np.maximum(1 - blocking, 1e-12)
        cost = (self._marginal(r * 1.0001) - self._marginal(r / 1.0001)) / (r * 1.0001 - r / 1.0001)
        return (slope * (busy - self.servers - 1) + blocking * busy_slope) / r + cost

    def scale(self, usual: Reading, r: Floats) -> Floats:
        """Return r u″, so that the error is Newton's estimate of the distance to the optimum."""
        return np.maximum(r * self.curvature(usual, r), 1e-100)

    def gain(self, usual: Reading, r: Floats) -> Floats:
        """Return 1 / u″, but less where the cost is too flat for that to be trusted."""
        return r / np.maximum(self.scale(usual, r), np.abs(self._marginal(r)))

    def reach(self, r: Floats) -> Floats:
        """Return half the rate, so that it stays positive."""
        return r / 2

    def minimise(self, problem: Problem, model: Model, start: Floats) -> Descent:
        """Return the best of the local minima on a grid, since a cost need not be convex."""
        from scipy.integrate import quad
        from scipy.optimize import brentq

        def slope(rate: float) -> float:
            return float(problem.gradient(np.array([rate]))[0])

        def value(rate: float) -> float:
            blocking = model(np.array([rate])).blocking
            assert blocking is not None
            return float(blocking[0] + quad(self.marginal_cost, problem.domain.low[0], rate)[0])

        grid = [
            (rate, slope(rate))
            for rate in np.geomspace(problem.domain.low[0], problem.domain.high[0], 100)
        ]
        minima = [
            brentq(slope, a, b, xtol=1e-14) for (a, s), (b, t) in pairwise(grid) if s < 0 <= t
        ]
        return Descent(
            np.array([min([*minima, grid[0][0], grid[-1][0]], key=value)]), len(grid), True
        )
