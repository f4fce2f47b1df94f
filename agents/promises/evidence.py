"""What an agent knows of one r, at the moment when it is asked about it."""

from typing import NamedTuple

import numpy as np

from prodform.agents.domains.domain import Domain
from prodform.agents.estimators.estimator import Estimator
from prodform.agents.objective import Objective
from prodform.agents.statistics.batch_means import BatchMeans
from prodform.agents.statistics.rows import GRADIENT, OCCUPANCY, Rows
from prodform.agents.statistics.running_mean import RunningMean
from prodform.base.arrays import Flags, Floats
from prodform.base.state import State
from prodform.messages.epoch import Question
from prodform.messages.reading import Reading

Means = RunningMean | BatchMeans
_ON_BOUND = 1e-3  # of a step's reach. An average of r only nears a bound, so this counts as on it.


def bounds_reached(r: Floats, objective: Objective, domain: Domain) -> tuple[Flags, Flags]:
    """Return the entries of r that are on their lower bound, and those on their upper one."""
    slack = _ON_BOUND * objective.reach(r)
    return r <= domain.low + slack, r >= domain.high - slack


class UnseenEvents(NamedTuple):
    """What events that were missed by chance could add to a mean."""

    share_of_time: float
    occupancy: Floats
    blocking: Floats


class Evidence(NamedTuple):
    """The means that were measured at or around r, with what it takes to judge them."""

    r: Floats
    question: Question
    means: Means
    mean: Floats  # a row per quantity
    rows: Rows
    usual: Reading  # the same means, as a reading
    probed: list[BatchMeans]  # the gradient at the lower and upper end of the tolerance, if tried
    learnt: State  # by the adjustments
    objective: Objective
    tuning: Flags
    fixed: Flags
    estimator: Estimator
    domain: Domain
    event_duration: float
    jump: Floats | float  # the usual change of the agent's activity in one event
    noise: float = 0.0  # relative, in each reading while tuning

    @property
    def gradient(self) -> Floats:
        """The mean gradient."""
        return self.mean[GRADIENT]  # type: ignore[no-any-return]

    @property
    def frozen(self) -> bool:
        """Whether the means were measured at frozen rates, and not while r moved."""
        return isinstance(self.means, BatchMeans)

    def variance_in(self, period: float) -> Floats:
        """Return the variance of the true occupancy over so long a period of tuning."""
        assert isinstance(self.means, RunningMean)
        # The noise counts twice, since the whole variance is itself only roughly known.
        by_noise = 2 * (self.noise * self.mean[OCCUPANCY]) ** 2
        return np.asarray(np.maximum(self.means.variance(OCCUPANCY) / period - by_noise, 0))

    def unseen_events(self, z: float, time: float) -> UnseenEvents:
        """Return what z² more events would add to means that were taken over this time.

        So many may have been missed by chance, as in Wilson's interval for a proportion. A
        variance knows nothing of them, and is 0 where nothing was seen.
        """
        share_of_time = z * z * self.event_duration / time
        share = np.where(self.tuning | self.fixed, share_of_time, 0)
        blocking = share / np.sqrt(1 + np.abs(self.usual.occupancy))  # a crowd turns over sooner
        occupancy = self.estimator.sensitivity(share * self.jump, blocking, self.r, self.tuning)
        return UnseenEvents(share_of_time, occupancy, blocking)

    def bounds_reached(self) -> tuple[Flags, Flags]:
        """Return the entries of r that are on their lower bound, and those on their upper one."""
        return bounds_reached(self.r, self.objective, self.domain)

    def presses(self, at_low: Flags, at_high: Flags, margin: Floats | float) -> Flags:
        """Return the entries on a bound whose gradient points beyond it by more than the margin."""
        return (at_low & (self.gradient > margin)) | (at_high & (self.gradient < -margin))

    def presses_on_bound(self, margin: Floats | float) -> Flags:
        """Return the entries of r that are on a bound, and surely want to go beyond it."""
        return self.presses(*self.bounds_reached(), margin)
