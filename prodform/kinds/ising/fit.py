"""An Ising model that is fitted to data. The agents are its sites, and then its couplings."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from prodform.base.arrays import Floats
from prodform.kinds.ising.centring import COVARIANCE
from prodform.kinds.ising.fitting import moments, samples_from
from prodform.kinds.ising.network import Spins
from prodform.messages.reading import Reading
from prodform.topology import limits
from prodform.topology.graph import distinct_names
from prodform.topology.networks import Ends


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Spins):
    """Each agent aims for its mean in the data, which gives the fit of greatest likelihood."""

    observed: Floats = field(kw_only=True)  # the data's mean for each agent
    samples: int = field(kw_only=True)

    @classmethod
    def of(cls, spins: Spins, data: Any, counts: str | None) -> Self:
        """Return the fit of these spins to the data. If there are none, all pairs are coupled."""
        account = spins.account.copy()
        samples = samples_from(data, spins.names, counts, account)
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
            observed=moments(samples, pairs, account),
            samples=samples.total,
            labels=labels,
            account=account,
        )

    def covariances(self, means: Floats) -> Floats:
        """Return each agent's mean product of centred spins. A site's is that with itself."""
        centres, spins = self.observed[: self.sites], means[: self.sites]
        a, b = self.pairs.T
        of_sites = 1 - 2 * centres * spins + centres**2
        of_pairs = means[self.sites :] - centres[a] * spins[b] - centres[b] * spins[a]
        return np.concatenate([of_sites, of_pairs + centres[a] * centres[b]])

    def reading_at(self, means: Floats) -> Reading:
        """Return the covariances too. A coupling's needs only its own two spins."""
        return Reading(means, measurements={COVARIANCE: self.covariances(means)})

    @cached_property
    def spread(self) -> Floats:
        """A site's standard deviation in the data, and for a coupling the product of its sites'."""
        deviation = np.sqrt(1 - self.observed[: self.sites] ** 2)
        return np.concatenate([deviation, deviation[self.pairs].prod(axis=1)])
