"""Whether finite rates can meet the targets: quick tests first, then an LP while time allows.

Targets are feasible when they lie strictly inside the convex hull of the network's states.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from prodform.base.arrays import Floats, Ints
from prodform.errors import listing
from prodform.exact.constraints import Constraints
from prodform.exact.stretch import ROUNDING, stretch
from prodform.topology.networks import Named

EDGE = 1 + 1e-9  # targets on the very edge would need infinite rates
LARGEST_LP = 2000  # agents


class Feasibility(NamedTuple):
    """Whether targets can be met, and why. `feasible` is None where that is unknown."""

    feasible: bool | None
    reason: str
    at_fault: list[str] = []
    factor: float | None = None  # the targets must be multiplied by less than this


FEASIBLE = Feasibility(True, "the network can give every agent more than its target at once")
UNKNOWN = Feasibility(None, "the quick tests find no fault, but an exact test would take too long")


class Headroom(NamedTuple):
    """Bounds on the factor by which targets could grow, and where the upper one comes from."""

    at_least: float
    at_most: float
    tightest: list[str]  # agents
    where: str


def _names(network: Named, agents: Ints) -> list[str]:
    """Once each, as the channels of a link share its name."""
    return list(dict.fromkeys(network.names[agent] for agent in agents))


def infeasible(network: Named, agents: Ints, factor: float, fault: str) -> Feasibility:
    """Return that these agents' targets must shrink by this factor. `fault` has {} for them."""
    names = _names(network, agents)
    remedy = f"multiply their targets by less than {factor:.4g}"
    remedy = remedy if factor else "switch them off, or give them room"
    return Feasibility(
        False, f"{fault.replace('{}', listing(names, 12), 1)}; {remedy}", names, factor
    )


def by_lp(
    network: Named, constraints: Callable[[], Constraints], gamma: Floats, parts: list[Ints],
    known: Feasibility, deadline: float,
) -> Feasibility:  # fmt: skip
    """Settle each part exactly. `known` is what the quick tests found."""
    small = [agents for agents in parts if len(agents) <= LARGEST_LP]
    proven = len(small) == len(parts)
    whole: Constraints | None = None
    for agents in small:
        if time.monotonic() > deadline:
            return known
        whole = whole or constraints()
        found = stretch(whole.among(agents), gamma[agents], deadline)
        proven &= found.at_least > 1 + ROUNDING
        if found.at_most < (1 + ROUNDING if known.factor is None else known.factor - 1e-6):
            fault = "no mixture of the states that the network allows serves {} at once"
            known = infeasible(network, agents[found.binding], found.at_most, fault)
    return FEASIBLE if proven and known.feasible is None else known


def surely_fitting(fits: Callable[[float], bool], at_most: float) -> float:
    """The largest factor from 1 that a quick test accepts, by bisection."""
    low, high = 1.0, at_most
    while high > low * 1.002:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low


def narrowed_by_lp(
    network: Named, constraints: Callable[[], Constraints], gamma: Floats, parts: list[Ints],
    known: Headroom, deadline: float, largest: int = LARGEST_LP,
) -> Headroom:  # fmt: skip
    """`known` is what the quick tests found. Agents in none of the parts fit at its `at_most`."""
    whole: Constraints | None = None
    proven = known.at_most
    for agents in parts:
        if len(agents) > largest or time.monotonic() > deadline:
            proven = 1.0
            continue
        whole = whole or constraints()
        found = stretch(whole.among(agents), gamma[agents], deadline, enough=known.at_most)
        proven = min(proven, found.at_least)
        if found.at_most < known.at_most - 1e-6:
            names = _names(network, agents[found.binding])
            known = Headroom(known.at_least, found.at_most, names, f"among {listing(names)}")
    return known._replace(at_least=min(max(known.at_least, proven), known.at_most))
