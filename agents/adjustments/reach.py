"""A limit on how far r moves in one step."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.agents.packing import EachAgent
from prodform.base.arrays import Floats
from prodform.base.state import State


def longest_gradient(step: Step) -> Floats | float:
    """Return the gradient at which this step would move r by just the objective's `reach`."""
    return step.objective.reach(step.r) / step.epoch.step


@dataclass(frozen=True)
class Reach(Adjustment):
    """Clips the gradient, so that one wild reading cannot throw r far off."""

    share: EachAgent[Floats | float] = 1.0  # of the objective's reach

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return the gradient, clipped so that r moves by at most the objective's `reach`."""
        limit = self.share * longest_gradient(step)
        return np.minimum(np.maximum(gradient, -limit), limit), {}
