"""Other steps for a fit whose sites can all flare up together.

Where sites share a common drive, the best fit has a rare phase in which most are up. All couplings
move as one, so a small step of each can make that phase the usual one. An agent sees such a *flare*
as an error of many times its own spread.

The common mode is then far steeper than all others, and its noise decides the sign of every
gradient. Steps that go by signs would never find the other modes. Short linear ones with much
momentum do.
"""

from dataclasses import dataclass

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.agents.adjustments.momentum import Momentum
from prodform.agents.adjustments.reach import Reach
from prodform.agents.packing import EachAgent
from prodform.base.arrays import Floats
from prodform.base.state import State

# These were chosen on the family "Bursty spins" of `python -m benchmarks promise`.
_FLARE = 3.0  # a gradient times its gain, which is a step of Newton's method
_FIRST_SHARE, _LEAST_SHARE = 0.05, 1e-4
_AFTER_A_FLARE = 0.5
_RECOVERY = 1.02  # in each calm step
_MOMENTUM = 0.85
_LONGEST_GRADIENT = 1.0
# Where sites mostly agree, an agent moves almost as one with many others, so its gain is far too
# large. This was chosen on the fits of `python -m benchmarks systems`.
_LEAST_TRUST = 0.001


@dataclass(frozen=True)
class Wariness(Adjustment):
    """Steps with the usual momentum until its first flare, and warily from then on."""

    reach: EachAgent[Floats]  # as a share of the objective's

    def init(self, r: Floats) -> State:
        """Start calm. A `share` of 0 stands for an agent that has seen no flare."""
        calm = {"share": np.zeros(r.shape), "flaring": np.zeros(r.shape, bool)}
        return Momentum().init(r) | calm | {"drift": np.zeros(r.shape)}

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return the usual step, or a share of the gradient's slow average."""
        reach, share = Reach(self.reach), state["share"]
        usual, changed = Momentum(_LEAST_TRUST).update(
            reach.update(gradient, {}, step)[0], state, step
        )

        flaring = np.abs(gradient) > _FLARE
        is_new = flaring & ~state["flaring"]
        shrunk = np.where(share > 0, np.maximum(share * _AFTER_A_FLARE, _LEAST_SHARE), _FIRST_SHARE)
        share = np.where(is_new, shrunk, np.minimum(share * _RECOVERY, _FIRST_SHARE))
        within = np.clip(gradient, -_LONGEST_GRADIENT, _LONGEST_GRADIENT)
        drift = np.where(flaring, 0, _MOMENTUM * state["drift"] + within)
        wary = share * np.where(flaring, np.clip(gradient, -_FLARE, _FLARE), drift)

        changed |= {"share": share, "flaring": flaring, "drift": np.where(share > 0, drift, 0)}
        return reach.update(np.where(share > 0, wary, usual), {}, step)[0], changed
