"""The update rule of Sanders, Borst and van Leeuwaarden, r ← [r − a ĝ]_R.

For a target γ the gradient estimate ĝ is the measured occupancy − γ.
"""

import numpy as np

from prodform.base.arrays import Floats


def update(r: Floats, step: float, gradient: Floats, low: Floats, high: Floats) -> Floats:
    return np.minimum(np.maximum(r - step * gradient, low), high)


def scaled(gradient: Floats, step: float, gain: Floats, reach: Floats | float) -> Floats:
    """The gradient times the agent's own gain, limited so that one step moves r by `reach`."""
    return np.minimum(np.maximum(gain * gradient, -reach / step), reach / step)
