"""The update rule of Sanders, Borst and van Leeuwaarden."""

from prodform.agents.domains.domain import Domain
from prodform.base.arrays import Floats


def update(r: Floats, step_size: float, gradient: Floats, domain: Domain) -> Floats:
    """Return [r − a ĝ]_R: a step of size a against the gradient ĝ, projected onto the domain R.

    For a target γ, the estimate ĝ of the gradient is the measured occupancy − γ.
    """
    return domain.project(r - step_size * gradient)
