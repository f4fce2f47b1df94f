"""What agents aim for. Each objective turns an agent's own reading into a gradient."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from prodform.base.arrays import Floats, Ints
from prodform.errors import InputError
from prodform.messages.reading import Reading

GradientFunction = Callable[[Floats, Floats], ArrayLike]

# What a tolerance bounds: the distance of an occupancy from its target, of r from the optimum, of a
# rate from the root of the agent's own gradient, or that gradient itself.
Promise = Literal["target", "optimum", "root", "gradient"]


class Objective:
    """Subclass this and give `gradient`, or just `target` if the aim is an occupancy.

    Work element by element. An attribute that is an array with one entry per agent is split up
    along with the agents. `usual` is an agent's running average of its own readings.
    """

    def target(self, r: Floats) -> Floats | None:
        """The occupancy that each agent wants at this r, if the objective has such a thing."""
        return None

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        """∂u/∂r, as one period's reading suggests. Agents step against it."""
        target = self.target(r)
        if target is None:
            raise InputError(f"{type(self).__name__} must define `gradient` or `target`")
        return seen.occupancy - target

    def scale(self, usual: Reading, r: Floats) -> Floats:
        """The gradient that counts as an error of 100%.

        Without this or a target, agents learn the slope of their gradient, and the tolerance bounds
        the distance of their rate from its root.
        """
        target = self.target(r)
        return np.ones_like(r) if target is None else np.abs(target)

    def gain(self, usual: Reading, r: Floats) -> Floats:
        """About 1 / (∂gradient/∂r)."""
        return 1 / self.scale(usual, r)

    def reach(self, r: Floats) -> Floats | float:
        """The furthest that r may move in one step."""
        return 1.0


def promise_of(objective: Objective, r: Floats, scaled: bool) -> Promise:
    """An explicit step is applied as written, which leaves no room for learning a slope."""
    if objective.target(r) is not None:
        return "target"
    if isinstance(objective, ErlangCost):
        return "optimum"
    return "root" if scaled and type(objective).scale is Objective.scale else "gradient"


def gradient_of(objective: Objective, seen: Reading, r: Floats) -> Floats:
    """The gradient, with a plain error where it needs a reading that the medium does not give."""
    try:
        return objective.gradient(seen, r)
    except TypeError as error:
        for name in ("blocking", "starts"):
            if getattr(seen, name) is None and "NoneType" in str(error):
                raise InputError(
                    f"{type(objective).__name__}.gradient failed ({error}); note that this medium "
                    f"gives no `{name}`"
                ) from error
        raise


def part_of(objective: Objective, agents: Ints, count: int) -> Objective:
    part = copy.copy(objective)
    for name, value in vars(objective).items():
        if isinstance(value, np.ndarray) and value.shape == (count,):
            vars(part)[name] = value[agents]
    return part


@dataclass
class Target(Objective):
    """u = ln Z(r) − γ·r, whose gradient is occupancy − γ."""

    gamma: Floats
    variance: Floats  # a guess at Var X_k, which is ∂occupancy_k/∂r_k

    def target(self, r: Floats) -> Floats:
        return self.gamma

    def scale(self, usual: Reading, r: Floats) -> Floats:
        return np.where(self.gamma == 0, np.sqrt(self.variance), np.abs(self.gamma))

    def gain(self, usual: Reading, r: Floats) -> Floats:
        return 1 / self.variance


@dataclass
class Utility(Objective):
    """Maximise β Σ w_k U(θ_k) + entropy, for the α-fair U′(θ) = θ^−α (Jiang and Walrand).

    r is then a price, and an agent wants the occupancy at which β w U′ equals that price.
    """

    worth: Floats  # β w
    fairness: float
    exclusive: bool  # a link, which is active at most once at a time

    def target(self, r: Floats) -> Floats:
        return np.exp(np.log(self.worth / r) / self.fairness)

    def slope(self, r: Floats) -> Floats:
        """−∂target/∂r."""
        return self.target(r) / (self.fairness * r)

    def gain(self, usual: Reading, r: Floats) -> Floats:
        wanted = self.target(r)
        variance = wanted * np.maximum(1 - wanted, 0.25) if self.exclusive else wanted
        return 1 / (variance + self.slope(r))

    def reach(self, r: Floats) -> Floats:
        return np.minimum(r / 2, 1)


@dataclass
class ErlangCost(Objective):
    """u = B(r) + c(r) for an M/M/s/s queue with service rate r (the paper's section III-A)."""

    servers: int
    marginal_cost: Callable[[float], float]

    def _marginal(self, r: Floats) -> Floats:
        return np.array([self.marginal_cost(float(rate)) for rate in r], float)

    def _blocking_slope(self, seen: Reading, r: Floats) -> Floats:
        if seen.blocking is None:
            raise InputError("a cost objective needs the medium to report `blocking`")
        return seen.blocking * (seen.occupancy - self.servers) / r

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        return self._blocking_slope(seen, r) + self._marginal(r)

    def curvature(self, usual: Reading, r: Floats) -> Floats:
        """u″, from the same two measurements. L = λ(1 − B)/r stands in for the unknown λ."""
        assert usual.blocking is not None
        blocking, busy, slope = usual.blocking, usual.occupancy, self._blocking_slope(usual, r)
        busy_slope = -busy / r - busy * slope / np.maximum(1 - blocking, 1e-12)
        cost = (self._marginal(r * 1.0001) - self._marginal(r / 1.0001)) / (r * 1.0001 - r / 1.0001)
        return (slope * (busy - self.servers - 1) + blocking * busy_slope) / r + cost

    def scale(self, usual: Reading, r: Floats) -> Floats:
        """So that the error is Newton's estimate of the relative distance to the optimum."""
        return np.maximum(r * self.curvature(usual, r), 1e-100)

    def gain(self, usual: Reading, r: Floats) -> Floats:
        return r / np.maximum(self.scale(usual, r), np.abs(self._marginal(r)))

    def reach(self, r: Floats) -> Floats:
        return r / 2


@dataclass
class Gradient(Objective):
    """Any g(π̂, r). It sees the whole empirical distribution and all of r, so it is not local."""

    function: GradientFunction
    agents: Ints

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        if seen.overview is None:
            raise InputError("a gradient g(π̂, r) needs a product-form network")
        whole = np.asarray(self.function(*seen.overview), float)
        if whole.shape != seen.overview[1].shape:
            raise InputError(f"g(π̂, r) gave shape {whole.shape}; give one number per agent")
        return whole[self.agents]

    def scale(self, usual: Reading, r: Floats) -> Floats:
        return np.ones_like(r)


class Hold(Objective):
    """No aim: the agent only measures."""

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        return np.zeros_like(r)

    def scale(self, usual: Reading, r: Floats) -> Floats:
        return np.ones_like(r)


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
