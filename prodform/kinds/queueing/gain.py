"""The gain of a station, whose mean number is far from linear in r."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.agents.packing import EachAgent
from prodform.base.arrays import Floats
from prodform.base.state import State


@dataclass(frozen=True)
class OpenStationGain(Adjustment):
    """Is the objective's gain, raised while the queue is well short of its target.

    Near full utilisation the number is steep in r, so the gain at the target is small. Well below
    it that gain would hardly move the station. Raising it turns noise into a push upwards, which
    nothing would oppose in a closed network, so only open ones have this.
    """

    servers: EachAgent[Floats]

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return gain × gradient."""
        gain = step.objective.gain(step.usual, step.r)
        if (target := step.objective.target(step.r)) is not None:
            number = step.seen.occupancy
            gain = gain * (1 + np.maximum(target - number, 0) / (self.servers + number))
        return gain * gradient, {}
