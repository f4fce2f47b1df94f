"""The promise of a fit, which holds each agent to the scale of its own spins."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.packing import EachAgent
from prodform.agents.promises.evidence import Evidence
from prodform.agents.promises.promise import Exact
from prodform.agents.promises.target import TargetPromise
from prodform.agents.statistics.rows import OCCUPANCY
from prodform.base.arrays import Flags, Floats
from prodform.kinds.ising.centring import COVARIANCE
from prodform.messages.epoch import Question
from prodform.messages.reading import Reading


@dataclass(frozen=True)
class FitPromise(TargetPromise):
    """Beside its mean, each agent's *moment* is within a tolerance that suits sparse sites.

    A coupling's moment is its covariance, and a site's is its mean. Where sites are seldom up,
    all covariances are far below an absolute tolerance on raw products, which any fit would meet.
    """

    centred: EachAgent[Flags]  # the moment is the covariance
    moment: EachAgent[Floats]  # in the data
    size: EachAgent[Floats]  # of the moment, for the relative tolerance
    fineness: EachAgent[Floats]  # the share of the absolute tolerance that is allowed

    def _allowed(self, question: Question) -> Floats:
        return np.maximum(question.tolerance * self.size, question.absolute * self.fineness)

    def _miss_of(self, reading: Reading) -> Floats:
        # The averages in a checkpoint of an earlier release have no covariances.
        covariance = reading.measurements.get(COVARIANCE, self.moment)
        return np.where(self.centred, covariance, reading.occupancy) - self.moment

    def is_surely_kept(self, evidence: Evidence, allowed: Floats, seen: Reading) -> Flags:
        """Return the agents whose mean and whose moment are both surely within the tolerance."""
        z, means = evidence.question.z, evidence.means
        of_covariance = means.half_width(z, evidence.rows.index(COVARIANCE))
        noise = np.where(self.centred, of_covariance, means.half_width(z, OCCUPANCY))
        # Two rare sites that are up together change their centred product by up to 4.
        margin = np.hypot(noise, 2 * evidence.unseen_events(z, means.time).occupancy)
        kept = np.abs(self._miss_of(evidence.usual)) + margin <= self._allowed(evidence.question)
        if not evidence.frozen:
            kept |= evidence.presses_on_bound(0)
        return kept & super().is_surely_kept(evidence, allowed, seen)

    def error(self, evidence: Evidence, scale: Floats) -> Floats:
        """Return the larger of the two errors, with the moment's on the scale of the mean's."""
        of_mean = super().error(evidence, scale)
        if not evidence.question.absolute:  # there is no tolerance to meet
            return of_mean
        share_of_allowed = self._miss_of(evidence.usual) / self._allowed(evidence.question)
        of_moment = share_of_allowed * self.tolerance(evidence).allowed / scale
        return np.where(np.abs(of_moment) > np.abs(of_mean), of_moment, of_mean)

    def is_broken(self, exact: Exact) -> Flags:
        """Return the agents whose true mean or true moment is outside the tolerance."""
        missed = np.abs(self._miss_of(exact.reading)) > self._allowed(exact.question)
        return missed | super().is_broken(exact)
