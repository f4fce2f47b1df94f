"""The kind `ising`."""

from dataclasses import dataclass

import numpy as np

from prodform.errors import InputError
from prodform.keys.sections import Section
from prodform.kinds.ising.fit import Fit
from prodform.kinds.ising.spins import Spins
from prodform.network.core import Network
from prodform.network.tuning import ShapedByObjective


@dataclass(frozen=True, eq=False, repr=False)
class Ising(Spins, ShapedByObjective):
    """An Ising model as it is given. The objective decides whether its couplings are fitted."""

    def for_objective(self, keys: Section | None) -> Network:
        """Return a `Fit` if there are data, and otherwise itself."""
        if (data := getattr(keys, "data", None)) is not None:
            return Fit.of(self, data, getattr(keys, "counts", None))
        if not self.sites:
            raise InputError("an ising network needs a graph, or objective.data")
        if np.isnan(self.couplings).any():
            raise InputError("network.coupling is missing; give a number, or an edge attribute")
        return self
