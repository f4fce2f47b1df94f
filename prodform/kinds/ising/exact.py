"""The methods that calculate an Ising model. Their sums are in `moments.py`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from prodform.base.arrays import Floats
from prodform.exact.model import Methods, Model
from prodform.kinds.ising.network import Spins
from prodform.medium.protocol import Conditions
from prodform.problem.solver import Solver


@dataclass(frozen=True)
class SpinSolver(Solver):
    """Has enumeration and elimination, which are both exact."""

    spins: Spins
    most_for_hessian: int  # sites; beyond, its products are cheaper

    def _weights(self, r: Floats) -> Floats:
        return r if self.spins.tunes_couplings else np.concatenate([r, self.spins.couplings])

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return the two methods, the one that is likely to be quicker first."""
        sites, pairs = self.spins.sites, self.spins.pairs

        def model(name: str) -> Model:
            from prodform.kinds.ising import moments

            all_moments = getattr(moments, name)(sites, pairs, budget)
            return lambda r: self.spins.reading_at(all_moments(self._weights(r))[: len(r)])

        ways = [
            ("enumeration", partial(model, "enumerated")),
            ("elimination", partial(model, "eliminated")),
        ]
        return dict(ways if sites <= 16 or len(pairs) > 3 * sites else ways[::-1])

    def hessian(self) -> Callable[[Floats], Floats] | None:
        """Return the covariance of the agents, if the sites are few enough to enumerate."""
        from prodform.kinds.ising.moments import covariance

        sites, pairs = self.spins.sites, self.spins.pairs
        if sites > self.most_for_hessian:
            return None
        return lambda r: covariance(sites, pairs, self._weights(r))[: len(r), : len(r)]
