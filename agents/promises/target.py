"""The promise that each agent's true occupancy is within the tolerance of its target."""

from typing import ClassVar

import numpy as np

from prodform.agents.promises.evidence import Evidence, UnseenEvents
from prodform.agents.promises.promise import Promise
from prodform.agents.statistics.rows import OCCUPANCY
from prodform.agents.statistics.running_mean import RunningMean
from prodform.base.arrays import Flags, Floats
from prodform.messages.reading import Reading


class TargetPromise(Promise):
    """The gradient is occupancy − target, so the promise bounds the gradient itself."""

    name = "target"
    has_targets = True
    # At frozen rates the gradient differs from the occupancy by a constant.
    compared_rows: ClassVar[tuple[int, ...]] = (OCCUPANCY,)

    def is_surely_kept(self, evidence: Evidence, allowed: Floats, seen: Reading) -> Flags:
        """Return the agents for which |mean gradient| + margin is within the tolerance."""
        margin = self.margin(evidence, evidence.means, seen)
        kept = self.worst_miss(evidence, margin) <= allowed
        if evidence.frozen:
            return kept
        # A bound is as far as tuning can get. Whether it is far enough shows at frozen rates.
        return kept | evidence.presses_on_bound(margin)

    def worst_miss(self, evidence: Evidence, margin: Floats) -> Floats:
        """Return how large the miss may truly be, if the mean gradient errs by this margin."""
        return np.abs(evidence.gradient) + margin

    def unseen_gradient(self, evidence: Evidence, unseen: UnseenEvents, seen: Reading) -> Floats:
        """Return what the events would add to the occupancy."""
        return unseen.occupancy

    def swing(self, evidence: Evidence, period: float) -> Floats | None:
        """Use the gain, which is a guess at 1 / (the variance of an instant's activity)."""
        if not isinstance(evidence.means, RunningMean):  # only tuning has feedback
            return None
        gain = evidence.objective.gain(evidence.usual, evidence.r)
        return gain * evidence.variance_in(period)
