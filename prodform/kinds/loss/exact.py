"""Calculation for a loss network, one connected component at a time."""

from functools import partial

import numpy as np

from prodform.base.arrays import Floats, Ints, groups
from prodform.exact.constraints import Constraints
from prodform.exact.enumeration import enumerated
from prodform.exact.feasibility import (
    EDGE,
    FEASIBLE,
    UNKNOWN,
    Feasibility,
    Headroom,
    by_lp,
    infeasible,
    narrowed_by_lp,
    surely_fitting,
)
from prodform.exact.model import Model, Unfit, require_affordable
from prodform.messages.reading import Reading
from prodform.topology.networks import RoutedCalls
from prodform.topology.partition import loss_components

_EXACT = ["erlang-b", "kaufman-roberts", "enumeration"]
FORMULA = "reduced-load"
METHODS = [*_EXACT, "kaufman-roberts+enumeration", FORMULA]
_COMPONENT_COST = 2000  # in cells, of handling one in Python


def _constraints(network: RoutedCalls) -> Constraints:
    """Count each link in the common factor of its calls' sizes, which keeps every table small."""
    usage, factors = network.usage(), network.common_factors()
    usage.data //= factors[usage.indices]
    return Constraints(usage, network.capacity // factors, network.most_calls())


def model(network: RoutedCalls, name: str, budget: float) -> Model:
    """Return the model of the method with this name, or raise `Unfit`."""
    if name == FORMULA:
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


def _fits_rounded_up(network: RoutedCalls, gamma: Floats) -> bool:
    return bool((network.link_load(np.floor(gamma) + (gamma > 0)) <= network.capacity).all())


def _fullest_link(network: RoutedCalls, gamma: Floats) -> tuple[int, float, Ints]:
    """The link, its capacity / the targets that cross it, and the classes behind those."""
    load = network.link_load(gamma)
    room = np.divide(network.capacity, load, out=np.full(len(load), np.inf), where=load > 0)
    link, owners = int(np.argmin(room)), network.owners
    return link, float(room[link]), owners[(network.route == link) & (gamma > 0)[owners]]


def _parts(network: RoutedCalls, gamma: Floats) -> list[Ints]:
    return [own for part in groups(loss_components(network)) if len(own := part[gamma[part] > 0])]


def assess(network: RoutedCalls, gamma: Floats, deadline: float) -> Feasibility:
    """Return whether some mixture of the network's states exceeds the targets γ."""
    if _fits_rounded_up(network, gamma):
        return FEASIBLE
    (link, room, users), known = _fullest_link(network, gamma), UNKNOWN
    if room < EDGE:
        held = f"link {network.links[link]} holds {network.capacity[link]:,}"
        need = network.link_load(gamma)[link]
        known = infeasible(
            network, users, room, f"the targets of {{}} need {need:.6g} circuits, and {held}"
        )
        if not room:
            return known
    parts = _parts(network, gamma)
    return by_lp(network, partial(_constraints, network), gamma, parts, known, deadline)


def headroom(network: RoutedCalls, gamma: Floats, deadline: float) -> Headroom:
    """Return bounds on the factor by which the feasible targets γ could grow."""
    link, room, users = _fullest_link(network, gamma)
    least = surely_fitting(lambda factor: _fits_rounded_up(network, factor * gamma), room)
    known = Headroom(
        least, room, [network.names[k] for k in users], f"on link {network.links[link]}"
    )
    parts = _parts(network, gamma)
    return narrowed_by_lp(network, partial(_constraints, network), gamma, parts, known, deadline)
