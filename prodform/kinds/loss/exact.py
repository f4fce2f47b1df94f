"""Calculation for a loss network, one connected component at a time."""

from functools import partial

import numpy as np

from prodform.base.arrays import Floats, groups
from prodform.exact.constraints import Constraints
from prodform.exact.enumeration import enumerated
from prodform.exact.feasibility import EDGE, FEASIBLE, UNKNOWN, Verdict, by_lp, infeasible
from prodform.exact.model import Model, Unfit, require_affordable
from prodform.messages.reading import Reading
from prodform.topology.networks import RoutedCalls
from prodform.topology.partition import loss_components

_EXACT = ["erlang-b", "kaufman-roberts", "enumeration"]
METHODS = [*_EXACT, "kaufman-roberts+enumeration", "reduced-load"]
_COMPONENT_COST = 2000  # in cells, of handling one in Python


def _constraints(network: RoutedCalls) -> Constraints:
    return Constraints(network.usage(), network.capacity, network.most_calls())


def model(network: RoutedCalls, name: str, budget: float) -> Model:
    if name == "reduced-load":
        return _for_part(_constraints(network), [name], budget)
    components, names = groups(loss_components(network)), [name] if name in _EXACT else _EXACT
    require_affordable(len(components) * _COMPONENT_COST, budget)
    whole = _constraints(network)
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


def assess(network: RoutedCalls, gamma: Floats, deadline: float) -> Verdict:
    on = gamma > 0
    if (network.link_load(np.floor(gamma) + on) <= network.capacity).all():
        return FEASIBLE
    load, known = network.link_load(gamma), UNKNOWN
    room = np.divide(network.capacity, load, out=np.full(len(load), np.inf), where=load > 0)
    if room[link := int(np.argmin(room))] < EDGE:
        users = network.owners[(network.route == link) & on[network.owners]]
        held = f"link {network.links[link]} holds {network.capacity[link]:,}"
        fault = f"the targets of {{}} need {load[link]:.6g} circuits, and {held}"
        known = infeasible(network, users, float(room[link]), fault)
        if not room[link]:
            return known
    parts = [own for agents in groups(loss_components(network)) if len(own := agents[on[agents]])]
    return by_lp(network, partial(_constraints, network), gamma, parts, known, deadline)
