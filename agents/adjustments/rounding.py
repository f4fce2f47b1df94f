"""Tuning where only some values of r can be set, as with the settings of a radio."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.agents.packing import EachAgent
from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.state import State

_APART = 1000.0  # more than any range of r, so that all rows of rungs can be searched as one


@dataclass(frozen=True)
class Rounding(Adjustment):
    """The agent uses the rung that is nearest to r, and steers r to where it would rather be.

    Put it after `Gain`. Newton's method would move the agent to rung − gain × gradient, and r goes
    towards that point. So r rests near a rung unless the next one would serve better. The plain
    rule would push r on for any error, however small, and leave it on the edge between two rungs.
    """

    rungs: Floats  # a rising row for each sort of agent
    row: EachAgent[Ints]  # each agent's
    rounds: EachAgent[Flags]  # the others use r as it is
    boundaries: Floats | None = None  # between each row's rungs; by default half-way

    def nearest(self, r: Floats) -> Ints:
        """Return the place of each agent's nearest rung, in its row."""
        sorts, height = self.rungs.shape
        between = self.boundaries
        if between is None:
            between = (self.rungs[:, :-1] + self.rungs[:, 1:]) / 2
        between = between + _APART * np.arange(sorts)[:, None]
        key = np.clip(r, -_APART / 3, _APART / 3) + _APART * self.row
        return np.asarray(np.searchsorted(between.ravel(), key) - self.row * (height - 1))

    def perturbed(self, r: Floats, state: State) -> Floats:
        """Return the nearest rung."""
        return np.where(self.rounds, self.rungs[self.row, self.nearest(r)], r)

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return the distance from where the agent would rather be."""
        return gradient + step.r - step.r_used, {}
