"""Fair shares without targets."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from prodform.agents.packing import EachAgent
from prodform.agents.promises.target import TargetPromise
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.exact.descent import Descent, Problem, newton
from prodform.exact.model import Model
from prodform.keys.sections import PerAgent, Positive, Section
from prodform.keys.values import Roster
from prodform.messages.reading import Reading
from prodform.objectives.kind import ObjectiveKind, Subject


class UtilityKeys(Section):
    """The shape of U, and its weight against the entropy."""

    fairness: Annotated[float, Field(ge=0.05, le=50)] = 1
    beta: Positive = 1
    weight: PerAgent = 1


def _price(r: Floats) -> Floats:
    """Return r as a price, with 1 wherever it is not positive.

    Only a fixed agent's r can be 0 or less, and what it would want is ignored.
    """
    return np.where(r > 0, r, 1)


@dataclass
class Utility(ObjectiveKind):
    """Maximise β Σ w_k U(θ_k) + entropy, for the α-fair U′(θ) = θ^−α (Jiang and Walrand).

    r is then a price, and an agent wants the occupancy at which β w U′ equals that price.
    """

    kind = "utility"
    Keys = UtilityKeys
    promise = TargetPromise()
    lowest_r = 1e-3
    worth: EachAgent[Floats]  # β w
    fairness: float
    exclusive: bool  # a link, which is active at most once at a time

    @classmethod
    def build(cls, keys: UtilityKeys, subject: Subject, roster: Roster, code: object) -> Self:
        """Return the utility that the keys describe."""
        worth = keys.beta * roster.positive("objective.weight", keys.weight, 1)
        return cls(worth, keys.fairness, subject.traits.exclusive)

    def natural_r(self, traits: Traits) -> float:
        """Start at a price of 1."""
        return 1.0

    def minimise(self, problem: Problem, model: Model, start: Floats) -> Descent:
        """Use Newton's method, since the dual is convex."""
        return newton(problem, start)

    def exact_scale(self, r: Floats) -> Floats:
        """Return the occupancy that is wanted at r."""
        return self.target(r)

    def target(self, r: Floats) -> Floats:
        """Return the occupancy at which the marginal utility equals the price r."""
        return np.exp(np.log(self.worth / _price(r)) / self.fairness)

    def slope(self, r: Floats) -> Floats:
        """Return −∂target/∂r."""
        return self.target(r) / (self.fairness * _price(r))

    def gain(self, usual: Reading, r: Floats) -> Floats:
        """Return 1 / (the occupancy's slope in r + that of the target)."""
        wanted = self.target(r)
        variance = wanted * np.maximum(1 - wanted, 0.25) if self.exclusive else wanted
        return 1 / (variance + self.slope(r))

    def reach(self, r: Floats) -> Floats:
        """Return half the price at most, so that it stays positive."""
        return np.minimum(_price(r) / 2, 1)
