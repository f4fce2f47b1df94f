"""A user's own gradient g(π̂, r) of the whole law. A local one subclasses `Objective`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from prodform.agents.objective import GradientFunction
from prodform.agents.packing import EachAgent
from prodform.base.arrays import Floats, Ints
from prodform.errors import InputError
from prodform.messages.reading import Reading
from prodform.objectives.kind import ObjectiveKind


@dataclass
class LawGradient(ObjectiveKind):
    """Any g(π̂, r). It sees the whole empirical distribution and all of r, so it is not local."""

    function: GradientFunction
    agents: EachAgent[Ints]

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        """Return these agents' entries of the user's gradient."""
        if seen.overview is None:
            raise InputError("a gradient g(π̂, r) needs a product-form network")
        whole = np.asarray(self.function(*seen.overview), float)
        if whole.shape != seen.overview[1].shape:
            raise InputError(f"g(π̂, r) gave shape {whole.shape}; give one number per agent")
        return whole[self.agents]


def chain_rule(
    A: ArrayLike,
    law_gradient: Callable[[Floats], ArrayLike],
    cost_gradient: Callable[[Floats], ArrayLike] | None = None,
) -> GradientFunction:
    """The gradient g(π, r) of u(r) = ū(π(r)) + c(r), given ∇ū and ∇c.

    Since ∂π_x/∂r_k = π_x (A_xk − (Aᵀπ)_k), it is the covariance of column k with ∇ū, plus ∇c.
    """
    matrix = np.array(A, float)

    def gradient(law: Floats, r: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):  # ∇ū may blow up at unvisited states
            weighted = np.where(law > 0, law * np.asarray(law_gradient(law)), 0)
        centred = matrix - (matrix * law[:, None]).sum(axis=0)
        covariance: Floats = (centred * weighted[:, None]).sum(axis=0)
        return covariance + (0 if cost_gradient is None else np.asarray(cost_gradient(r)))

    return gradient
