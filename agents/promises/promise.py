"""What a promise is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from prodform.agents.domains.domain import Domain, max_over_routes
from prodform.agents.objective import Objective
from prodform.agents.promises.evidence import Evidence, Means, UnseenEvents
from prodform.agents.promises.probes import Probes
from prodform.agents.statistics.rows import GRADIENT, OCCUPANCY
from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.state import State
from prodform.messages.epoch import Question
from prodform.messages.reading import Reading


class Tolerance(NamedTuple):
    """The user's two tolerances, as sizes of the gradient."""

    allowed: Floats  # the largest gradient that is within the tolerance
    scale: Floats  # the gradient that counts as an error of 100%


def tolerance_of(objective: Objective, usual: Reading, r: Floats, question: Question) -> Tolerance:
    """Return the looser of the relative and the absolute tolerance on a gradient."""
    scale = objective.scale(usual, r)
    if not question.absolute:
        return Tolerance(question.tolerance * scale, scale)
    if (target := objective.target(r)) is not None:
        scale = np.where(target == 0, 0, scale)  # the stand-in for a target of 0 is not needed
    allowed = np.maximum(question.tolerance * scale, question.absolute)
    return Tolerance(allowed, np.maximum(scale, question.absolute / (question.tolerance or 1)))


class Exact(NamedTuple):
    """A reading without noise, by calculation, and what it is judged by."""

    reading: Reading
    r: Floats
    objective: Objective
    domain: Domain
    question: Question


class Promise(ABC):
    """Says what the tolerance bounds, and decides whether the evidence shows that it does."""

    name: ClassVar[str]  # in results
    has_targets: ClassVar[bool] = False  # a bound on r does not excuse a miss
    probes: ClassVar[bool] = False  # a confirmation ends with probes; see `new_probes`
    needs_slope: ClassVar[bool] = False  # the adjustments must learn it; see `LearntSlope`
    compared_rows: ClassVar[tuple[int, ...]] = (GRADIENT, OCCUPANCY)  # between the legs

    @abstractmethod
    def is_surely_kept(self, evidence: Evidence, allowed: Floats, seen: Reading) -> Flags:
        """Return the agents that are within the tolerance, with the question's margin to spare.

        `allowed` is the largest gradient that is within it, and `seen` is the latest reading.
        """

    @abstractmethod
    def unseen_gradient(self, evidence: Evidence, unseen: UnseenEvents, seen: Reading) -> Floats:
        """Return how far these events would move the gradient."""

    def margin(self, evidence: Evidence, means: Means, seen: Reading) -> Floats:
        """Return how far the true gradient may be from its mean, at the question's confidence."""
        z = evidence.question.z
        unseen = self.unseen_gradient(evidence, evidence.unseen_events(z, means.time), seen)
        noise = means.half_width(z, GRADIENT)
        margin: Floats = np.sqrt(noise**2 + np.minimum(unseen, 1e100) ** 2)
        return margin

    def tolerance(self, evidence: Evidence) -> Tolerance:
        """Return the tolerance of the evidence's question, as sizes of the gradient."""
        return tolerance_of(evidence.objective, evidence.usual, evidence.r, evidence.question)

    def miss(self, gradient: Floats) -> Floats:
        """Return the part of a gradient that counts as an error."""
        return gradient

    def error(self, evidence: Evidence, scale: Floats) -> Floats:
        """Return the best estimate of the relative error."""
        return self.miss(evidence.gradient) / scale

    def swing(self, evidence: Evidence, period: float) -> Floats | None:
        """Return the variance of one period's reading over that of an instant's, if it is known."""
        return None

    def locks(self, evidence: Evidence) -> Flags:
        """Return the agents that see the network mix, but too slowly for this promise."""
        return np.zeros(len(evidence.tuning), bool)

    def new_probes(self, ids: Ints, saved: State) -> Probes | None:
        """Return the state of the probes, for a promise that is confirmed by probing."""
        return None

    def is_broken(self, exact: Exact) -> Flags:
        """Return the agents that a reading without noise puts outside the tolerance."""
        reading, r, objective, _, question = exact
        miss = np.abs(self.miss(objective.gradient(reading, r)))
        return max_over_routes(miss > tolerance_of(objective, reading, r, question).allowed)

    def is_refuted(
        self, exact: Exact, tuning: Flags, model: Callable[[Floats], Reading], best: Floats | None
    ) -> Flags:
        """Return the agents for which the promise is false, given the reading at any r.

        `best` is the optimum, where that is known.
        """
        return tuning & self.is_broken(exact)

    def exact_error(self, exact: Exact) -> tuple[Floats, Flags] | None:
        """Return the relative error and whether it is too large, if one reading can tell."""
        reading, r, objective, _, question = exact
        allowed, scale = tolerance_of(objective, reading, r, question)
        error = self.miss(objective.gradient(reading, r)) / scale
        return max_over_routes(error), max_over_routes(np.abs(error) > allowed / scale)
