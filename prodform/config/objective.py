"""The [objective] section, and the start and bounds that suit each objective."""

from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from prodform.agents.objective import ErlangCost, Gradient, Objective, Target, Utility
from prodform.base.arrays import Floats
from prodform.config.draft import Plugins
from prodform.config.schema import AgentKeys, ObjectiveKeys, require_only
from prodform.config.values import Roster, number
from prodform.errors import InputError, bad_value
from prodform.medium.protocol import LARGEST_R
from prodform.topology.networks import Csma, Erlang, Loss, Network, ProductForm

_KEYS = {
    "target": {"kind", "admission", "target", "share", "alpha"},
    "utility": {"kind", "fairness", "beta", "weight"},
    "cost": {"kind", "cost"},
}
_NETWORKS = {"target": (Csma, Loss, ProductForm), "utility": (Csma, Loss), "cost": (Erlang,)}


def build_objective(
    keys: ObjectiveKeys | None, plugins: Plugins, network: Network, roster: Roster
) -> Objective | None:
    if isinstance(plugins.objective, Objective):
        return plugins.objective
    if plugins.objective is not None:
        if not isinstance(network, ProductForm):
            raise InputError("a gradient g(π̂, r) needs a product-form network; subclass Objective")
        return Gradient(plugins.objective, np.arange(len(network)))
    if keys is None:
        return None
    reason = f'kind = "{keys.kind}" does not use this'
    if homes := [kind for kind, allowed in _KEYS.items() if allowed.issuperset(keys.given())]:
        reason += f', though "{homes[0]}" does'
    require_only(keys, "objective", _KEYS[keys.kind], reason)
    if not isinstance(network, _NETWORKS[keys.kind]):
        kinds = " or ".join(kind for kind, fits in _NETWORKS.items() if isinstance(network, fits))
        raise bad_value("objective.kind", keys.kind, f"a {network.kind} network takes {kinds}")
    if isinstance(network, Erlang):
        return ErlangCost(network.servers, plugins.marginal_cost or _polynomial(keys.cost).deriv())
    if keys.kind == "utility":
        worth = keys.beta * roster.positive("objective.weight", keys.weight, 1)
        return Utility(worth, keys.fairness, isinstance(network, Csma))
    return _target(keys, network, roster)


def _polynomial(coefficients: Any) -> Polynomial:
    if not isinstance(coefficients, list) or not coefficients:
        raise bad_value("objective.cost", coefficients, "give [c0, c1, …] for c0 + c1 r + …")
    return Polynomial([number("objective.cost", value) for value in coefficients])


def offered_load(network: Network, roster: Roster, reason: str) -> Floats:
    if not isinstance(network, Loss):
        raise InputError(f"{reason} needs a loss network")
    for place in np.flatnonzero(np.isnan(network.offered)):
        raise InputError(
            f"network.classes.{roster.names[place]}.offered is missing; {reason} needs it"
        )
    return network.offered


def _target(keys: ObjectiveKeys, network: Network, roster: Roster) -> Target:
    if sum(value is not None for value in (keys.target, keys.share, keys.alpha)) != 1:
        raise InputError("objective: give exactly one of target, share and alpha")
    if keys.alpha is not None:
        if not isinstance(network, ProductForm):
            raise bad_value("objective.alpha", keys.alpha, "only a product form takes this")
        if len(keys.alpha) != len(network.b) or abs(sum(keys.alpha) - 1) > 1e-6:
            remedy = f"give {len(network.b)} probabilities, one per state, that sum to 1"
            raise bad_value("objective.alpha", keys.alpha, remedy)
        gamma = (network.A * np.array(keys.alpha)[:, None]).sum(axis=0)
        return target_for(network, roster, "objective.alpha: target", gamma)
    if keys.share is None:
        gamma = roster.values("objective.target", keys.target)
        return target_for(network, roster, "objective.target", gamma)
    share = roster.positive("objective.share", keys.share)
    if isinstance(network, Csma):
        gamma = share / (network.degree + 1)
    else:
        gamma = share * offered_load(network, roster, "objective.share")
    return target_for(network, roster, "objective.share: target", gamma)


def target_for(network: Network, roster: Roster, key: str, gamma: Floats) -> Target:
    if isinstance(network, Csma):
        remedy = "a share of airtime lies strictly between 0 and 1"
        roster.require(key, gamma, (gamma > 1e-12) & (gamma < 1), remedy)
        return Target(gamma, gamma * (1 - gamma))
    if not isinstance(network, ProductForm):
        roster.require(key, gamma, (gamma > 1e-12) & (gamma < 1e12), "give a positive load")
        return Target(gamma, gamma)
    low, high = network.A.min(axis=0), network.A.max(axis=0)
    remedy = "a mean lies strictly between the least and the greatest entry of its column"
    roster.require(key, gamma, (low < gamma) & (gamma < high), remedy)
    # Midway, on a log scale, between the largest possible variance and a binomial's.
    return Target(gamma, (gamma - low) * (high - gamma) / np.sqrt(network.gaps))


def _natural_start(network: Network, objective: Objective, low: Floats, high: Floats) -> Any:
    """From the agent's own goal alone: the r that would meet it if nothing blocked the agent."""
    if isinstance(network, Erlang):
        return np.sqrt(low * high)
    if isinstance(objective, Utility):
        return 1.0
    if isinstance(objective, Target) and not isinstance(network, ProductForm):
        return np.log(objective.gamma / (1 - objective.gamma * isinstance(network, Csma)))
    return 0.0


def box(
    keys: AgentKeys, network: Network, objective: Objective, roster: Roster, admission: bool
) -> tuple[Floats, Floats]:
    positive = isinstance(network, Erlang) or isinstance(objective, Utility)
    if keys.bounds is not None:
        low, high = (np.full(len(network), bound, float) for bound in keys.bounds)
        if not keys.bounds[0] < keys.bounds[1] or (positive and keys.bounds[0] <= 0):
            remedy = f"give [low, high] with {'0 < ' * positive}low < high"
            raise bad_value("agents.bounds", keys.bounds, remedy)
    elif isinstance(network, Erlang):
        raise InputError("agents.bounds is missing; give the slowest and fastest service rate")
    else:
        low, high = np.full((2, len(network)), [[1e-3 if positive else -20.0], [12.0]])
        if isinstance(objective, Target):  # leave room above a very large class
            high = np.maximum(high, _natural_start(network, objective, low, high) + 6)
    if isinstance(network, Csma | Loss):
        if keys.bounds is not None and keys.bounds[1] > LARGEST_R:
            roster.notes.append(f"warning: r stays at or below {LARGEST_R:g}, whatever the bounds")
        high = np.minimum(high, LARGEST_R)
    if admission:
        high = np.minimum(high, np.log(offered_load(network, roster, "objective.admission")))
    roster.require("agents.bounds", low, low < high, "the lower bound leaves r no room; lower it")
    return low, high


def first_r(
    keys: AgentKeys, network: Network, objective: Objective, roster: Roster,
    bounds: tuple[Floats, Floats], from_zero: bool,
) -> Floats:  # fmt: skip
    low, high = bounds
    default = np.clip(0.0 if from_zero else _natural_start(network, objective, *bounds), low, high)
    start = roster.values("agents.start", keys.start, default)
    roster.require("agents.start", start, (low <= start) & (start <= high), "keep it within bounds")
    return start
