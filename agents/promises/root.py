"""The promises about r itself: that it is near a root of the gradient, or near the optimum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prodform.agents.adjustments.learnt_slope import learnt_slope
from prodform.agents.domains.domain import Domain
from prodform.agents.promises.evidence import Evidence
from prodform.agents.promises.gradient import GradientPromise
from prodform.agents.promises.probes import Probes
from prodform.agents.promises.promise import Exact, Tolerance
from prodform.agents.statistics.rows import GRADIENT
from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.state import State
from prodform.messages.epoch import Question
from prodform.messages.reading import Reading

_MOST_CALCULATED = 200  # agents, at two calculations each, so that the veto stays cheap


@dataclass(frozen=True)
class RootPromise(GradientPromise):
    """The agent's rate is within the tolerance of one at which its own gradient is 0.

    While it tunes, the agent estimates its distance from the root as gradient / slope. That slope
    is too noisy to confirm anything. So in the end the agent probes: it measures its gradient at
    both ends of the tolerance, and must see the sign change between them.
    """

    name = "root"
    probes = True
    needs_slope = True
    logarithmic: bool  # r is the logarithm of the rate, and not the rate itself
    alone: bool  # there is no other agent in the network

    def _slope(self, evidence: Evidence) -> Floats:
        """Return the gradient's slope in the logarithm of the rate."""
        return learnt_slope(evidence.learnt)

    def tolerance(self, evidence: Evidence) -> Tolerance:
        """Return the gradients that the slope predicts, since both tolerances are distances."""
        question, slope = evidence.question, self._slope(evidence)
        absolute = question.absolute if self.logarithmic else question.absolute / evidence.r
        return Tolerance(slope * np.maximum(question.tolerance, absolute), slope)

    def ends(self, r: Floats, question: Question, domain: Domain) -> tuple[Floats, Floats]:
        """Return the least and the greatest root that this r is within the tolerance of."""
        factors = np.array([[1 / (1 + question.tolerance)], [1 / (1 - question.tolerance)]])
        below, above = r + np.log(factors) if self.logarithmic else r * factors
        lower = np.maximum(np.minimum(below, r - question.absolute), domain.low)
        upper = np.minimum(np.maximum(above, r + question.absolute), domain.high)
        return lower, upper

    def new_probes(self, ids: Ints, saved: State) -> Probes:
        """Return the state of the probes."""
        return Probes(self, ids, saved)

    def is_refuted(
        self, exact: Exact, tuning: Flags, model: Callable[[Floats], Reading], best: Floats | None
    ) -> Flags:
        """Return the agents whose root lies beyond the ends. Without `best`, probe exactly."""
        _, r, objective, domain, question = exact
        lower, upper = self.ends(r, question, domain)
        if best is not None:
            return (best < lower) | (best > upper)

        def gradient_at(agent: int, end: Floats) -> float:
            there = np.where(np.arange(len(r)) == agent, end, r)
            return float(objective.gradient(model(there), there)[agent])

        refuted = np.zeros(len(r), bool)
        for agent in np.flatnonzero(tuning)[:_MOST_CALCULATED].tolist():
            root_is_below = lower[agent] != domain.low[agent] and gradient_at(agent, lower) > 0
            root_is_above = upper[agent] != domain.high[agent] and gradient_at(agent, upper) < 0
            refuted[agent] = root_is_below or root_is_above
        return refuted

    def _unbounded_error(self, evidence: Evidence, scale: Floats) -> Floats:
        """The secant between the probes, where there is one, is better than a slope from tuning."""
        by_slope = evidence.gradient / scale
        if len(evidence.probed) < 2:
            return by_slope
        r, domain = evidence.r, evidence.domain
        lower, upper = self.ends(r, evidence.question, domain)
        at_lower, at_upper = (end.mean[GRADIENT] for end in evidence.probed)
        root = lower - at_lower * (upper - lower) / np.maximum(at_upper - at_lower, 1e-100)
        root = np.clip(root, domain.low, domain.high)
        by_secant = np.expm1(r - root) if self.logarithmic else r / root - 1
        return np.where((at_upper > at_lower) & evidence.tuning, by_secant, by_slope)


class OptimumPromise(RootPromise):
    """The root is the optimum of a convex cost, whose objective knows the slope as its `scale`."""

    name = "optimum"
    needs_slope = False

    def _slope(self, evidence: Evidence) -> Floats:
        return evidence.objective.scale(evidence.usual, evidence.r)
