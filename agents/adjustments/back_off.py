"""Keeping a link or class from raising its rate faster than the copies can follow."""

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.base.arrays import Floats
from prodform.base.state import State

# Both were tuned on the cliques and the links near capacity of `python -m benchmarks promise`, and
# on `python -m benchmarks answers`. With a share of 0.3, over half of the cliques ran away.
_SHARE_OF_WAIT = 0.8  # a period must last this share of the wait, for a full step upwards
_PULL = 0.5  # on a frozen agent, in the units of a gradient times its gain


class BackOff(Adjustment):
    """Slows a rise of r whose effect would not show within a period, and lowers an r that freezes.

    Under `replicas`, an activity lasts for about e^r sweeps. A starved agent then sees nothing for
    many periods, and raises r all the while. When its turn comes it keeps the medium, and starves
    the others. So all r would climb together, until the copies never change.

    An agent can foresee that from its own r. To get an occupancy γ at a load e^r it must be
    unblocked for about γ / e^r of the time, so it waits some e^r / γ sweeps for each turn. Periods
    grow without limit, so in the end neither correction acts.
    """

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return the gradient with a smaller step up, and with a pull down where r freezes."""
        load, period = np.exp(step.r), step.epoch.period
        wanted = step.objective.target(step.r)
        if wanted is None:
            wanted = step.usual.occupancy
        # The share of a change's effect that one period shows.
        shown = np.minimum(period * np.maximum(wanted, 1e-12) / (_SHARE_OF_WAIT * load), 1)
        gradient = np.where(gradient < 0, gradient * shown**2, gradient)
        if load.max() <= period:
            return gradient, {}
        # A class with many calls turns them over sooner.
        activity = load / np.maximum(step.seen.occupancy, 1)
        return gradient + _PULL * np.log(np.clip(activity / period, 1, np.e)), {}
