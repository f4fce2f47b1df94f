"""The promise of the objectives for packets, whose gradients are linear in a link's readings."""

import numpy as np

from prodform.agents.promises.evidence import Evidence, UnseenEvents
from prodform.agents.promises.target import TargetPromise
from prodform.agents.statistics.rows import GRADIENT, OCCUPANCY
from prodform.agents.statistics.running_mean import RunningMean
from prodform.base.arrays import Floats
from prodform.messages.reading import Reading

_LEAST_AIRTIME = 1e-12


class ServicePromise(TargetPromise):
    """A link is served within the tolerance of as fast as it aims to be."""

    name = "service"
    compared_rows = (GRADIENT, OCCUPANCY)

    def unseen_gradient(self, evidence: Evidence, unseen: UnseenEvents, seen: Reading) -> Floats:
        """Take the gradient to move by the same share of its scale as the airtime does."""
        share = unseen.occupancy / np.maximum(evidence.usual.occupancy, _LEAST_AIRTIME)
        return np.asarray(share * evidence.objective.scale(evidence.usual, evidence.r))

    def swing(self, evidence: Evidence, period: float) -> Floats | None:
        """Go by the airtime, whose variance at an instant is known."""
        if not isinstance(evidence.means, RunningMean):
            return None
        airtime = evidence.usual.occupancy
        at_an_instant = np.maximum(airtime * (1 - airtime), _LEAST_AIRTIME)
        return np.asarray(evidence.variance_in(period) / at_an_instant)


class DelayPromise(ServicePromise):
    """A link's true mean delay is within the tolerance of its goal."""

    name = "delay"

    def miss(self, gradient: Floats) -> Floats:
        """Count a delay that is too long as a positive error."""
        return -gradient
