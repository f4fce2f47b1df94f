"""Spins and couplings as agents, and how they start and step."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats
from prodform.coordinator.schedules import PowerLaw, Schedule
from prodform.keys.values import Roster
from prodform.kinds.ising.centring import CentredFields, CentredGain
from prodform.kinds.ising.fit import Fit
from prodform.kinds.ising.network import Spins
from prodform.kinds.ising.promise import FitPromise
from prodform.kinds.ising.wariness import Wariness
from prodform.objectives.kind import ObjectiveKind
from prodform.problem.tuning import Coordinates, Tuning

ABSOLUTE = 0.01  # the default of `stop.absolute`, since a mean spin may be 0
# These two were tuned on the fits of `python -m benchmarks systems`.
_PERIODS = PowerLaw(1, 4, stretch=40, floor=30)
_REACH_OF_A_COUPLING = 0.1
_SHARE_OF_STANDARD_ERROR = 0.5  # a fit that errs by this adds a quarter to the data's own variance


@dataclass(frozen=True)
class SpinTraits(Traits):
    """The traits of a site or a coupling, whose value is ±1."""

    def variance(self, mean: Floats) -> Floats:
        """Return 1 − mean². A coupling that aims for ±1 must go slowly, or its sites freeze."""
        return np.where(np.abs(mean) < 1, 1 - mean * mean, 4)


_HINT = "a mean spin lies strictly between -1 and 1"
SPIN = SpinTraits(-1.0, 1.0, jump=2, target_hint=_HINT, absolute=ABSOLUTE)
FITTED = replace(SPIN, least=-1 - 1e-9, most=1 + 1e-9)  # in data, two sites may always agree


@dataclass(frozen=True)
class SpinTuning(Tuning):
    """Starts each site from the field that it would need alone."""

    spins: Spins

    def natural_r(self, objective: ObjectiveKind, traits: Traits) -> Floats:
        """Return those fields, and any couplings as given."""
        r, sites = self.spins.resting_r(), self.spins.sites
        if objective.targets is not None:
            r[:sites] = np.arctanh(objective.targets[:sites])
        return r


class FitTuning(SpinTuning):
    """Aims for the means of the data, and steps on centred spins, as `centring.py` explains."""

    judges_by_measurements = True
    spins: Fit

    def _centred(self, fixed: Flags) -> Flags:
        """Return the agents that are couplings between two sites that tune."""
        fit = self.spins
        return np.concatenate([np.zeros(fit.sites, bool), ~fixed[fit.pairs].any(axis=1)])

    def briefed(self, brief: Brief, absolute_is_given: bool) -> Brief:
        """Step on centred spins, and unless the user gave a tolerance, judge on their scale."""
        fit = self.spins
        centred, covariance = self._centred(brief.fixed), fit.covariances(fit.observed)
        is_site = np.arange(len(fit)) < fit.sites
        if brief.adjustments:
            both_means = np.concatenate([np.zeros(fit.sites), fit.observed[fit.pairs].prod(axis=1)])
            variance = fit.spread**2 + 4 * both_means * covariance - covariance**2
            gain = CentredGain(
                centred & ~brief.fixed, covariance, np.maximum(variance, fit.spread**2)
            )
            reach = np.where(is_site, 1, _REACH_OF_A_COUPLING)
            brief = replace(brief, adjustments=[gain, Wariness(reach)])
        if absolute_is_given:
            return brief
        # An error of spread² × the tolerance in the moment is an error of about the tolerance in r.
        # No fit need be much finer than the data, whose standard error is spread / √samples.
        by_the_data = _SHARE_OF_STANDARD_ERROR / np.sqrt(fit.samples) / ABSOLUTE
        promise = FitPromise(
            centred=centred,
            moment=np.where(centred, covariance, fit.observed),
            size=np.where(is_site, 1 - np.abs(fit.observed), np.abs(covariance)),
            fineness=fit.spread * np.clip(by_the_data, fit.spread, 1),
        )
        return replace(brief, promise=promise)

    def coordinates(self, brief: Brief) -> Coordinates | None:
        """Return centred fields, unless the schedule's step is to be applied as written."""
        fit = self.spins
        if not brief.adjustments:
            return None
        centred = self._centred(brief.fixed)[fit.sites :]
        return CentredFields(fit.observed[: fit.sites], fit.pairs, centred, brief.domain)

    def schedule(self, usual: Schedule) -> Schedule:
        """Return slower growth of the periods, since a fit takes many more steps."""
        return usual._replace(period=_PERIODS)

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats | None:
        """Return the means of the data."""
        return self.spins.observed if key == "objective.data" else None
