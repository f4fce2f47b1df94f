"""An Ising model that is fitted to data. The agents are its sites, and then its couplings."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from prodform.agents.adjustments.momentum import Momentum
from prodform.agents.adjustments.reach import Reach
from prodform.agents.brief import Brief
from prodform.agents.findings import Findings
from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats
from prodform.coordinator.schedules import PowerLaw, Schedule
from prodform.exact.feasibility import Feasibility
from prodform.keys.values import Roster
from prodform.kinds.ising.centring import COVARIANCE, CentredFields, CentredGain
from prodform.kinds.ising.fitting import moments, samples_from
from prodform.kinds.ising.present import FitPresenter
from prodform.kinds.ising.promise import FitPromise
from prodform.kinds.ising.spins import ABSOLUTE, Spins
from prodform.medium.protocol import Conditions
from prodform.messages.reading import Reading
from prodform.network.core import Aims
from prodform.network.media import Reader
from prodform.network.tuning import Coordinates, OwnParts
from prodform.objectives.target import DerivesTargets
from prodform.topology import limits
from prodform.topology.graph import distinct_names
from prodform.topology.networks import Ends

# These three were tuned on the fits of `python -m benchmarks systems`. Where sites mostly agree, an
# agent moves almost as one with many others, so its gain is far too large and it needs many steps.
_LEAST_TRUST = 0.001
_PERIODS = PowerLaw(1, 4, stretch=40, floor=30)
_REACH_OF_A_COUPLING = 0.1
_SHARE_OF_STANDARD_ERROR = 0.5  # a fit that errs by this adds a quarter to the data's own variance


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Spins, DerivesTargets, OwnParts):
    """Each agent aims for its mean in the data, which gives the fit of greatest likelihood."""

    most_for_hessian = 22
    presenter = FitPresenter()
    observed: Floats = field(kw_only=True)  # the data's mean for each agent
    samples: int = field(kw_only=True)

    @classmethod
    def of(cls, spins: Spins, data: Any, counts: str | None) -> Self:
        """Return the fit of these spins to the data. If there are none, all pairs are coupled."""
        notes = list(spins.notes)
        samples = samples_from(data, spins.names, counts, notes)
        names = samples.names
        labels, positions = None, None
        if spins.sites:  # some may have been left out
            kept = np.flatnonzero(np.isin(spins.names, names))
            whole = np.isin(spins.pairs, kept).all(axis=1)
            pairs = np.searchsorted(kept, spins.pairs[whole])
            starts = np.nan_to_num(spins.couplings[whole])
            positions = None if spins.positions is None else spins.positions[kept]
            labels = spins.labels and [spins.labels[site] for site in kept.tolist()]
        else:
            limits.require_size(len(names) ** 2 / 2, 0, "give a graph of the pairs to couple")
            pairs = np.column_stack(np.triu_indices(len(names), 1))
            starts = spins.couplings.repeat(len(pairs))
        between = [f"{names[a]}-{names[b]}" for a, b in pairs.tolist()]
        labels = labels and [*labels, *(Ends(labels[a], labels[b]) for a, b in pairs.tolist())]
        return cls(
            names=distinct_names(names + between),
            sites=len(names),
            pairs=pairs,
            couplings=starts,
            positions=positions,
            observed=moments(samples, pairs, notes),
            samples=samples.total,
            labels=labels,
            notes=notes,
        )

    @property
    def traits(self) -> Traits:
        """Those of a spin, but in data two sites may always agree."""
        return replace(super().traits, least=-1 - 1e-9, most=1 + 1e-9)

    def fingerprint(self) -> list[object]:
        """Return the graph, and the means of the data."""
        return [self.sites, self.pairs, self.couplings, self.observed]

    def _covariances(self, means: Floats) -> Floats:
        """Return each agent's mean product of centred spins. A site's is that with itself."""
        centres, spins = self.observed[: self.sites], means[: self.sites]
        a, b = self.pairs.T
        of_sites = 1 - 2 * centres * spins + centres**2
        of_pairs = means[self.sites :] - centres[a] * spins[b] - centres[b] * spins[a]
        return np.concatenate([of_sites, of_pairs + centres[a] * centres[b]])

    def reader(self) -> Reader:
        """A coupling's covariance needs the means of its two sites too."""
        return Reader(self._sampled_reading, is_local=False)

    def _sampled_reading(self, means: Floats) -> Reading:
        return self.reading_at(2 * means[0] - 1)

    def reading_at(self, means: Floats) -> Reading:
        """Return the covariances too. A coupling's needs only its own two spins."""
        return Reading(means, measurements={COVARIANCE: self._covariances(means)})

    @cached_property
    def _spread(self) -> Floats:
        """A site's standard deviation in the data, and for a coupling the product of its sites'."""
        deviation = np.sqrt(1 - self.observed[: self.sites] ** 2)
        return np.concatenate([deviation, deviation[self.pairs].prod(axis=1)])

    def _centred(self, fixed: Flags) -> Flags:
        """Return the agents that are couplings between two sites that tune."""
        return np.concatenate([np.zeros(self.sites, bool), ~fixed[self.pairs].any(axis=1)])

    def with_own_parts(self, brief: Brief, absolute_is_given: bool) -> Brief:
        """Step on centred spins, and unless the user gave a tolerance, judge on their scale."""
        centred, covariance = self._centred(brief.fixed), self._covariances(self.observed)
        is_site = np.arange(len(self)) < self.sites
        if brief.adjustments:
            both_means = np.concatenate(
                [np.zeros(self.sites), self.observed[self.pairs].prod(axis=1)]
            )
            variance = self._spread**2 + 4 * both_means * covariance - covariance**2
            gain = CentredGain(
                centred & ~brief.fixed, covariance, np.maximum(variance, self._spread**2)
            )
            reach = Reach(np.where(is_site, 1, _REACH_OF_A_COUPLING))
            brief = replace(brief, adjustments=[gain, reach, Momentum(_LEAST_TRUST), reach])
        if absolute_is_given:
            return brief
        # An error of spread² × the tolerance in the moment is an error of about the tolerance in r.
        # No fit need be much finer than the data, whose standard error is spread / √samples.
        by_the_data = _SHARE_OF_STANDARD_ERROR / np.sqrt(self.samples) / ABSOLUTE
        promise = FitPromise(
            centred=centred,
            moment=np.where(centred, covariance, self.observed),
            size=np.where(is_site, 1 - np.abs(self.observed), np.abs(covariance)),
            fineness=self._spread * np.clip(by_the_data, self._spread, 1),
        )
        return replace(brief, promise=promise)

    def coordinates(self, brief: Brief) -> Coordinates | None:
        """Return centred fields, unless the schedule's step is to be applied as written."""
        if not brief.adjustments:
            return None
        centred = self._centred(brief.fixed)[self.sites :]
        return CentredFields(self.observed[: self.sites], self.pairs, centred, brief.domain)

    def schedule(self, usual: Schedule) -> Schedule:
        """Return slower growth of the periods, since a fit takes many more steps."""
        return usual._replace(period=_PERIODS)

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats | None:
        """Return the means of the data."""
        return self.observed if key == "objective.data" else None

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Return that the targets are feasible."""
        return Feasibility(True, "the data themselves have these means")

    def details(self, found: Findings) -> dict[str, list[Any]]:
        """Return the two sites of each coupling."""
        return {"ends": [*[None] * self.sites, *self.listed()["edges"]]}
