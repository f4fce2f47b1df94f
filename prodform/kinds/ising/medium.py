"""Spins on the engine `replicas`."""

from dataclasses import dataclass
from functools import partial

from prodform.base.arrays import Floats
from prodform.kinds.ising.fit import Fit
from prodform.kinds.ising.network import Spins
from prodform.medium.replicas import STARTS_PER_SCOUT, SamplerRecipe
from prodform.messages.reading import Reading
from prodform.problem.media import Reader, Sampling


@dataclass(frozen=True)
class SpinSampling(Sampling):
    """Samples the spins by the heat bath."""

    update_cost = 10  # by `python -m benchmarks peers answers`
    spins: Spins

    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return the sampler of all sites."""
        from prodform.kinds.ising.replicas import IsingSampler

        spins = self.spins
        given = None if spins.tunes_couplings else spins.couplings
        return partial(IsingSampler, spins.sites, spins.pairs, given)

    def reader(self) -> Reader:
        """Return mean spins, from the shares of copies in which they are up."""
        if isinstance(self.spins, Fit):  # a coupling's covariance needs its two sites' means too
            return Reader(partial(_reading_of_a_fit, self.spins), is_local=False)
        return Reader(_mean_spins)

    def further_starts(self) -> int:
        """Return those of one scout, from all spins down to all up."""
        return STARTS_PER_SCOUT


def _mean_spins(shares_up: Floats) -> Reading:
    return Reading(2 * shares_up[0] - 1)


def _reading_of_a_fit(fit: Fit, shares_up: Floats) -> Reading:
    return fit.reading_at(2 * shares_up[0] - 1)
