"""Calculation for a loss network, one connected component at a time."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from prodform.base.arrays import Floats, groups
from prodform.exact.constraints import Constraints
from prodform.exact.enumeration import enumerated
from prodform.exact.model import Methods, Model, Unfit, require_affordable, under_load
from prodform.kinds.loss.medium import under
from prodform.medium.protocol import Conditions
from prodform.messages.reading import Reading
from prodform.problem.solver import Solver
from prodform.topology.networks import RoutedCalls
from prodform.topology.partition import loss_components

_EXACT = ["erlang-b", "kaufman-roberts", "enumeration"]
FORMULA = "reduced-load"
METHODS = [*_EXACT, "kaufman-roberts+enumeration", FORMULA]
_COMPONENT_COST = 2000  # in cells, of handling one in Python


def constraints_of(network: RoutedCalls) -> Constraints:
    """Count each link in the common factor of its calls' sizes, which keeps every table small."""
    usage, factors = network.usage(), network.common_factors()
    usage.data //= factors[usage.indices]
    return Constraints(usage, network.capacity // factors, network.most_calls())


def model(network: RoutedCalls, name: str, budget: float) -> Model:
    """Return the model of the method with this name, or raise `Unfit`."""
    if name == FORMULA:
        return _for_part(constraints_of(network), [name], budget)
    components, names = groups(loss_components(network)), [name] if name in _EXACT else _EXACT
    require_affordable(len(components) * _COMPONENT_COST, budget)
    whole = constraints_of(network)
    models = [_for_part(whole.among(part), names, budget / len(components)) for part in components]

    def joined(r: Floats) -> Reading:
        occupancy, blocking = np.empty((2, len(r)))
        for classes, part in zip(components, models, strict=True):
            occupancy[classes], blocking[classes] = part(r[classes])[:2]
        return Reading(occupancy, blocking)

    return joined


def _for_part(constraints: Constraints, names: list[str], budget: float) -> Model:
    from prodform.kinds.loss.formulas import kaufman_roberts, one_class_per_link, reduced_load

    exact = dict(zip(_EXACT, (one_class_per_link, kaufman_roberts, enumerated), strict=True))
    try:
        return exact.get(names[0], reduced_load)(constraints, budget)
    except Unfit:
        if len(names) == 1:
            raise
        return _for_part(constraints, names[1:], budget)


@dataclass(frozen=True)
class CallSolver(Solver):
    """Has the exact methods, and then the reduced-load approximation."""

    approximate = (FORMULA,)
    network: RoutedCalls

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return each of `METHODS`."""

        def loaded(name: str) -> Model:
            return under_load(model(under(self.network, now), name, budget), now.load, now.holding)

        return {name: partial(loaded, name) for name in METHODS}
