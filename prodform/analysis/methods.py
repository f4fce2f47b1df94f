"""Choosing a method of calculation that fits a network and a budget."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from prodform.analysis import loss_formulas
from prodform.analysis.closed_forms import bethe
from prodform.analysis.constraints import Constraints, constraints_of
from prodform.analysis.elimination import eliminated
from prodform.analysis.enumeration import enumerated, listed_states
from prodform.analysis.model import Model, Unfit, require_affordable
from prodform.base.arrays import Floats, groups
from prodform.messages.reading import Reading
from prodform.topology.networks import Csma, Erlang, Loss, Network
from prodform.topology.partition import loss_components

APPROXIMATE = ("bethe", "reduced-load")
_LOSS_METHODS: dict[str, Callable[[Constraints, float], Model]] = {
    "erlang-b": loss_formulas.one_class_per_link,
    "kaufman-roberts": loss_formulas.kaufman_roberts,
    "enumeration": enumerated,
}
_COMPONENT_COST = 2000  # in cells, of handling one in Python


class Method(NamedTuple):
    name: str
    model: Model


def _candidates(network: Network, budget: float) -> dict[str, Callable[[], Model]]:
    """In order of preference."""
    if isinstance(network, Csma):
        return {
            "elimination": lambda: eliminated(network, budget),
            "enumeration": lambda: _enumerated_links(network, budget),
            "bethe": lambda: bethe(network),
        }
    if isinstance(network, Loss):
        exact = {name: partial(_by_component, network, [name], budget) for name in _LOSS_METHODS}
        return exact | {
            "kaufman-roberts+enumeration": lambda: _by_component(network, [*exact], budget),
            "reduced-load": lambda: loss_formulas.reduced_load(constraints_of(network), budget),
        }
    if isinstance(network, Erlang):
        return {"erlang-b": lambda: _queue(network, budget)}
    return {"enumeration": lambda: listed_states(network)}


def names_for(network: Network) -> list[str]:
    return list(_candidates(network, 0))


def first_that_fits(network: Network, names: list[str], budget: float) -> Method:
    reasons = []
    for name in names:
        try:
            return Method(name, _candidates(network, budget)[name]())
        except Unfit as reason:
            reasons.append(f"{name}: {reason}")
    raise Unfit("; ".join(reasons))


def _enumerated_links(network: Csma, budget: float) -> Model:
    require_affordable(len(network) * (len(network) + len(network.neighbours) / 2), budget)
    model = enumerated(constraints_of(network), budget)
    return lambda r: Reading(model(r).occupancy)


def _queue(network: Erlang, budget: float) -> Model:
    require_affordable(network.servers, budget)

    def model(r: Floats) -> Reading:
        log_load = np.log(network.arrival_rate / r)
        blocked, admitted = loss_formulas.erlang_b(network.servers, float(log_load[0]))
        return Reading(np.exp(log_load + admitted), np.exp([blocked]))

    return model


def _by_component(network: Loss, names: list[str], budget: float) -> Model:
    components = groups(loss_components(network))
    require_affordable(len(components) * _COMPONENT_COST, budget)
    whole = constraints_of(network)
    models = [_for_part(whole.among(part), names, budget / len(components)) for part in components]

    def model(r: Floats) -> Reading:
        occupancy, blocking = np.empty((2, len(r)))
        for classes, part in zip(components, models, strict=True):
            occupancy[classes], blocking[classes] = part(r[classes])[:2]
        return Reading(occupancy, blocking)

    return model


def _for_part(constraints: Constraints, names: list[str], budget: float) -> Model:
    try:
        return _LOSS_METHODS[names[0]](constraints, budget)
    except Unfit:
        if len(names) == 1:
            raise
        return _for_part(constraints, names[1:], budget)
