"""The update rule of Sanders, Borst and van Leeuwaarden, r ← [r − a ĝ]_R.

For a target γ the gradient estimate ĝ is the measured occupancy − γ.
"""

import numpy as np

from prodform.agents.split import nearest_split
from prodform.base.arrays import Floats

_MOMENTUM = 0.7
_LOST, _REGAINED = 0.8, 1.35  # so trust holds where noise alone changes the sign
_LEAST_TRUST, _LEAST_IF_ENTANGLED = 0.02, 0.001
_BOLDER, _WARIER = 1.25, 0.6  # so boldness fades where noise alone changes the sign
_BY_CHANCE = 4.0


def update(r: Floats, step: float, gradient: Floats, low: Floats, high: Floats) -> Floats:
    """R is a box, or for an agent that splits its load, the shares that sum to 1."""
    moved = r - step * gradient
    return (
        np.minimum(np.maximum(moved, low), high) if r.ndim == 1 else nearest_split(moved, high > 0)
    )


def scaled(gradient: Floats, step: float, gain: Floats | float, reach: Floats | float) -> Floats:
    """The gradient times the agent's own gain, limited so that one step moves r by `reach`."""
    return np.minimum(np.maximum(gain * gradient, -reach / step), reach / step)


def accelerated(
    gradient: Floats, velocity: Floats, trust: Floats, entangled: bool
) -> tuple[Floats, Floats, Floats]:
    """Nesterov's momentum, for readings with little noise. Returns all three anew.

    An agent that overshoots drops its momentum, and one that keeps doing so trusts its gain less.
    """
    onward = gradient * velocity >= 0
    velocity = gradient + _MOMENTUM * velocity * onward
    least = _LEAST_IF_ENTANGLED if entangled else _LEAST_TRUST
    trust = np.clip(trust * np.where(onward, _REGAINED, _LOST), least, 1)
    return trust * (gradient + _MOMENTUM * (velocity - gradient)), velocity, trust


def emboldened(
    gradient: Floats, last: Floats, boldness: Floats, most: Floats | float
) -> tuple[Floats, Floats]:
    """For a gain that may be too small. Returns the gradient to follow, and the boldness anew.

    That grows while the gradient keeps its sign, but counts only beyond what chance would give. It
    stops where the gradient would come to `most`, or it would take long to fall again.
    """
    boldness = boldness * np.where(gradient * last > 0, _BOLDER, _WARIER) / _BY_CHANCE
    factor = np.minimum(boldness, most / np.maximum(np.abs(gradient), 1e-100))
    return np.maximum(factor, 1) * gradient, np.maximum(_BY_CHANCE * factor, 1)
