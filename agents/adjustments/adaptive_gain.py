"""A gain that grows, for agents whose first guess at it may be far too small."""

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.agents.adjustments.reach import longest_gradient
from prodform.base.arrays import Floats
from prodform.base.state import State

# These were tuned on the closed network of `python -m benchmarks systems`. The product of the two
# factors is below 1, so the score fades where noise alone changes the gradient's sign.
_AFTER_SAME_SIGN = 1.25
_AFTER_CHANGE_OF_SIGN = 0.6
_SCORE_BY_CHANCE = 4.0  # about six like signs in a row


class AdaptiveGain(Adjustment):
    """Raises the gain while the gradient keeps its sign, as Rprop does.

    A score grows with each like sign, and raises the gain only beyond what chance would give.
    """

    def init(self, r: Floats) -> State:
        """Start with no earlier gradient, and the lowest score."""
        return {"last_gradient": np.zeros(r.shape), "score": np.ones(r.shape)}

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return the gradient times a factor of at least 1 on the gain."""
        same_sign = gradient * state["last_gradient"] > 0
        score = state["score"] * np.where(same_sign, _AFTER_SAME_SIGN, _AFTER_CHANGE_OF_SIGN)
        # A gain that takes the step beyond its reach would do nothing, and be slow to fall again.
        useful = longest_gradient(step) / np.maximum(np.abs(gradient), 1e-100)
        factor = np.minimum(score / _SCORE_BY_CHANCE, useful)
        changed = {"last_gradient": gradient, "score": np.maximum(_SCORE_BY_CHANCE * factor, 1)}
        return np.maximum(factor, 1) * gradient, changed
