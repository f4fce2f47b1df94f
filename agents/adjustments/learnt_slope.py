"""Learning the slope of a user's gradient, where the objective says nothing of it."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.agents.packing import EachAgent
from prodform.agents.signs import alternating_signs
from prodform.base.arrays import Floats, Ints
from prodform.base.state import State, inner, nested

# A dither is a relative change of the rate. The family "Own gradient" of
# `python -m benchmarks promise` checks these limits on it.
_WIDEST_DITHER = 0.25
_NARROWEST_DITHER = 1e-4
_PREFIX = "dither"


def learnt_slope(state: State) -> Floats:
    """Return the slope that a `LearntSlope` with this state has found. It is always positive."""
    covariance, variance = state[f"{_PREFIX}.covariance"], state[f"{_PREFIX}.variance"]
    return np.asarray(np.maximum(covariance / np.maximum(variance, 1e-100), 1e-100))


@dataclass(frozen=True)
class LearntSlope(Adjustment):
    """Dithers r to either side, and regresses the gradient on that, as Kiefer and Wolfowitz do.

    Offsets and slopes are in the logarithm of the rate.
    """

    ids: EachAgent[Ints]
    low: EachAgent[Floats]  # the bounds on r, which no dither passes
    high: EachAgent[Floats]
    logarithmic: bool  # r is the logarithm of the rate, and not the rate itself
    sets_gain: bool  # the objective has no gain of its own
    # Where readings have little noise, a dither's own effect on them would keep it wide.
    narrows_with_tolerance: bool

    def init(self, r: Floats) -> State:
        """Start with nothing learnt."""
        state = {
            "covariance": np.zeros(r.shape),  # of the changes in offset and in gradient
            "variance": np.zeros(r.shape),  # of the changes in offset
            "size": np.zeros(r.shape),  # the usual |gradient| of one period
            "last_offset": np.zeros(r.shape),
            "last_gradient": np.zeros(r.shape),
            "turn": np.array(0),
            "widest": np.array(_WIDEST_DITHER),
        }
        return nested(_PREFIX, state)

    def _unit(self, r: Floats) -> Floats | float:
        """Return the change of r that is a relative change of 1 in the rate."""
        return 1.0 if self.logarithmic else r

    def perturbed(self, r: Floats, state: State) -> Floats:
        """Move r as far as one period's noise would move the root, which adds little noise."""
        dither = inner(_PREFIX, state)
        width = np.clip(dither["size"] / learnt_slope(state), _NARROWEST_DITHER, dither["widest"])
        offset = alternating_signs(self.ids, int(dither["turn"])) * width
        return np.clip(r + offset * self._unit(r), self.low, self.high)

    def unperturbed(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Learn from this period, and return its gradient without the dither's effect."""
        dither, weight = inner(_PREFIX, state), step.epoch.weight
        offset = (step.r_used - step.r) / self._unit(step.r)
        largest_effect = 2 * dither["size"]  # the slope may still be a wild guess
        centred = gradient - np.clip(learnt_slope(state) * offset, -largest_effect, largest_effect)

        move = np.zeros_like(offset) if step.epoch.starts_afresh else offset - dither["last_offset"]
        samples = {
            "covariance": move * (gradient - dither["last_gradient"]),
            "variance": move * move,
            "size": np.abs(centred),
        }
        for name, sample in samples.items():
            dither[name] = dither[name] + weight * (sample - dither[name])
        dither["last_offset"] = offset
        dither["last_gradient"] = gradient
        dither["turn"] = np.array(dither["turn"] + 1)
        if self.narrows_with_tolerance and (tolerance := step.epoch.question.tolerance):
            dither["widest"] = np.array(np.clip(tolerance / 2, _NARROWEST_DITHER, dither["widest"]))
        return centred, nested(_PREFIX, dither)

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Divide by the slope. While that is unknown or small, a usual gradient gives one step."""
        if not self.sets_gain:
            return gradient, {}
        gain = 1 / np.maximum(learnt_slope(state), state[f"{_PREFIX}.size"])
        return gain * self._unit(step.r) * gradient, {}
