"""Momentum with restarts, for readings that have little noise."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.base.arrays import Floats
from prodform.base.state import State

# These were tuned on `python -m benchmarks answers`. The product of the two factors is just over 1,
# so trust holds where noise alone changes the gradient's sign, which is in half of all steps.
_MOMENTUM = 0.7
_TRUST_AFTER_OVERSHOOT = 0.8
_TRUST_AFTER_PROGRESS = 1.35
_LEAST_TRUST = 0.02


@dataclass(frozen=True)
class Momentum(Adjustment):
    """Adds a share of the earlier gradients, for as long as the gradient keeps its direction.

    When the gradient turns against the velocity, the agent has overshot. It then drops its
    velocity, which is known as an adaptive restart. It also shrinks its `trust`, a factor of at
    most 1 on its steps, since neighbours that move together can make its gain far too large.
    """

    least_trust: float = _LEAST_TRUST

    def init(self, r: Floats) -> State:
        """Start at rest, and with full trust."""
        return {"velocity": np.zeros(r.shape), "trust": np.ones(r.shape)}

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return trust × (the gradient + what is carried over from the earlier ones)."""
        onward = gradient * state["velocity"] >= 0
        velocity = gradient + np.where(onward, _MOMENTUM * state["velocity"], 0)
        factor = np.where(onward, _TRUST_AFTER_PROGRESS, _TRUST_AFTER_OVERSHOOT)
        trust = np.clip(state["trust"] * factor, self.least_trust, 1)
        pushed = gradient + _MOMENTUM * (velocity - gradient)
        return trust * pushed, {"velocity": velocity, "trust": trust}
