"""Scaling a gradient, so that one schedule suits agents whose occupancies differ widely."""

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.base.arrays import Floats
from prodform.base.state import State


class Gain(Adjustment):
    """Multiplies the gradient by the objective's guess at 1 / (its slope in the agent's own r).

    That is the diagonal of Newton's method. For a link with a target γ it is 1 / (γ (1 − γ)), by
    `Traits.variance`.
    """

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return gain × gradient."""
        return step.objective.gain(step.usual, step.r) * gradient, {}
