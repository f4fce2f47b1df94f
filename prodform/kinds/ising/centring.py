"""Fitting on centred spins, s_i − m_i, where m are the means of the data.

Where sites are nearly always down, a coupling's raw product s_i s_j moves almost only with its two
sites' own means. A small step of many couplings then acts as a huge step of the fields, and the fit
diverges. Written in centred spins, the same model is

    Σ h_i s_i + Σ J_ij (s_i − m_i)(s_j − m_j),   with the fields r_i = h_i − Σ_j J_ij m_j.

Now a coupling barely moves any mean, and its gradient is the error of its covariance. So site
agents tune h, while the medium and all results have r.
"""

from dataclasses import dataclass

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.agents.domains.box import Box
from prodform.agents.domains.domain import Domain
from prodform.agents.packing import EachAgent
from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.state import State
from prodform.problem.tuning import Coordinates

COVARIANCE = "covariance"  # the measurement: a mean product of centred spins
_WIDEST_FIELD = 50.0  # centred; a site is certain far sooner, so this only stops a wind-up


@dataclass(frozen=True)
class CentredFields(Coordinates):
    """The change between h and r. The agents are the sites, and then the couplings."""

    means: Floats  # of the sites, in the data
    pairs: Ints
    centred: Flags  # of the couplings; one that touches a fixed site is not, as its mean is not m
    bounds: Domain  # on r

    def _shift(self, r: Floats) -> Floats:
        """Return Σ_j J_ij m_j for each site, and 0 for each coupling."""
        couplings = np.where(self.centred, r[len(self.means) :], 0)
        pulls = couplings[:, None] * self.means[self.pairs[:, ::-1]]
        return np.asarray(np.bincount(self.pairs.ravel(), pulls.ravel(), len(r)), float)

    def to_agents(self, r: Floats) -> Floats:
        """Return h for the sites, and the couplings as they are."""
        return r + self._shift(r)

    def to_network(self, tuned: Floats) -> Floats:
        """Return r, within its bounds."""
        return self.bounds.project(tuned - self._shift(tuned))

    @property
    def domain(self) -> Domain:
        """Wide bounds on h, since those on r are kept by `to_network`."""
        low, high = self.bounds.low, self.bounds.high
        is_free_site = (np.arange(len(low)) < len(self.means)) & (low < high)
        return Box(
            np.where(is_free_site, -_WIDEST_FIELD, low), np.where(is_free_site, _WIDEST_FIELD, high)
        )


@dataclass(frozen=True)
class CentredGain(Adjustment):
    """Replaces a coupling's gradient by the error of its covariance, over that error's slope."""

    centred: EachAgent[Flags]  # the others get the objective's gain
    covariance: EachAgent[Floats]  # in the data
    slope: EachAgent[Floats]  # the variance of the centred product

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return the step of Newton's method, as if the centred products were independent."""
        centred = (step.seen.measurements[COVARIANCE] - self.covariance) / self.slope
        return np.where(
            self.centred, centred, step.objective.gain(step.usual, step.r) * gradient
        ), {}
