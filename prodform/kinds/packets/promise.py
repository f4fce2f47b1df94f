"""The promise of the objectives for packets, whose gradients are linear in a link's readings."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.packing import EachAgent
from prodform.agents.promises.evidence import Evidence, UnseenEvents
from prodform.agents.promises.floor import FloorPromise
from prodform.agents.promises.target import TargetPromise
from prodform.agents.statistics.rows import GRADIENT, OCCUPANCY
from prodform.agents.statistics.running_mean import RunningMean
from prodform.base.arrays import Floats
from prodform.messages.reading import Reading

_LEAST_AIRTIME = 1e-12
_MOST_SLACK = 5.0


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


class ServiceFloorPromise(FloorPromise, ServicePromise):
    """A link is served at least as fast as it aims to be, less the tolerance."""

    name = "service-floor"


@dataclass(frozen=True)
class DelayLimitPromise(DelayPromise):
    """The same as `DelayPromise`, but a link that aims below its goal need only stay below it."""

    name = "delay-limit"
    slack: EachAgent[Floats]  # its goal over the delay that it aims for

    def miss(self, gradient: Floats) -> Floats:
        """Count nothing for such a link, since one period says little of so long a delay."""
        return np.where(self.slack > 1, 0, -gradient)

    def error(self, evidence: Evidence, scale: Floats) -> Floats:
        """Return, for such a link, the share by which its delay is above its goal."""
        from_aim = -evidence.gradient / scale
        return np.where(self.slack > 1, np.maximum((1 + from_aim) / self.slack - 1, 0), from_aim)

    def worst_miss(self, evidence: Evidence, margin: Floats) -> Floats:
        """Allow such a link some times its aim, which an unstable queue soon passes."""
        at_aim = evidence.objective.scale(evidence.usual, evidence.r)
        room = (np.minimum(self.slack, _MOST_SLACK) - 1) * at_aim
        beyond = np.maximum(margin - evidence.gradient - room, 0)
        return np.where(self.slack > 1, beyond, super().worst_miss(evidence, margin))
