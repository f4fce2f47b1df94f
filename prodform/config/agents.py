"""The [objective] and [agents] sections: what agents aim for, from where, and within what."""

from typing import Any

import numpy as np

from prodform.agents.domains.box import Box
from prodform.agents.domains.domain import Domain
from prodform.agents.objective import Objective
from prodform.base.arrays import Flags, Floats
from prodform.base.notes import Caution
from prodform.config.draft import Plugins
from prodform.config.schema import AgentKeys
from prodform.errors import InputError, bad_value
from prodform.keys.values import Roster
from prodform.kinds.kind import Network
from prodform.medium.protocol import LARGEST_R
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.own import Gradient, Hold

_HIGHEST_R = 12.0  # by default
_LEEWAY = 6.0  # in r, around a start that lies near or beyond the default bounds


def objective_from(
    table: tuple[type[ObjectiveKind], Any] | None,
    plugins: Plugins,
    network: Network,
    roster: Roster,
) -> Objective:
    """`table` is the kind that [objective] names, and its keys."""
    if network.simplex and (plugins.objective or plugins.medium) is not None:
        raise InputError("an objective or a medium of your own takes one route for each class")
    if isinstance(plugins.objective, Objective):
        return plugins.objective
    if plugins.objective is not None:
        if not network.traits.states:
            raise InputError("a gradient g(π̂, r) needs a product-form network; subclass Objective")
        return Gradient(plugins.objective, np.arange(len(network)))
    if table is None:
        return Hold()
    if roster.fixed.all():
        raise InputError("agents.fixed names every agent, so none is left to tune")
    return table[0].build(table[1], network, roster, plugins.marginal_cost)


def held_r(given: Any, network: Network, roster: Roster, needed: Flags | bool = True) -> Floats:
    """`agents.start`, for agents that do not tune."""
    default = np.where(needed, network.resting_r(), 1)
    if given is None and np.isnan(default).any():
        name = roster.named(np.isnan(default))[0]
        raise InputError(
            f"network.classes.{name}.offered is missing; a fixed rate without agents.start needs it"
        )
    r = network.r_from("agents.start", given, roster, default)
    if not network.simplex:
        least = -1e12 if network.traits.logarithmic else 1e-12
        roster.require("agents.start", r, (least <= r) & (r <= 1e12), f"give {least:g} to 1e12")
    return r


def range_from(
    keys: AgentKeys, network: Network, aim: ObjectiveKind, roster: Roster, admission: bool,
    paper: bool,
) -> tuple[Floats, Domain]:  # fmt: skip
    """Each agent's start and its two bounds. For a fixed agent all three are the same."""
    traits, fixed = network.traits, roster.fixed
    if network.simplex:
        return _range_of_shares(keys, network, roster)
    low, high = _bounds(keys, network, aim, roster, admission)
    natural = network.natural_r(aim) if traits.logarithmic else np.sqrt(low * high)
    start = roster.values("agents.start", keys.start, np.clip(0.0 if paper else natural, low, high))
    if aim.targets is not None and traits.activity:  # the r of an idle agent plays no part
        start = np.where(aim.targets == 0, np.clip(start, low, high), start)
    if fixed.any():
        held = held_r(keys.start, network, roster, needed=fixed)
        held = np.minimum(held, LARGEST_R) if traits.activity else held
        start, low, high = (np.where(fixed, held, own) for own in (start, low, high))
    roster.require("agents.start", start, (low <= start) & (start <= high), "keep it within bounds")
    return start, Box(low, high)


def _range_of_shares(keys: AgentKeys, network: Network, roster: Roster) -> tuple[Floats, Domain]:
    keys.require_only(
        "agents", {"start", "fixed"}, "a class that splits its load has no use for this"
    )
    assert network.simplex
    return held_r(keys.start, network, roster), network.simplex


def _bounds(
    keys: AgentKeys, network: Network, aim: ObjectiveKind, roster: Roster, admission: bool
) -> tuple[Floats, Floats]:
    traits = network.traits
    positive = not traits.logarithmic or aim.lowest_r > 0
    low, high = (
        np.full(len(network), x, float)
        for x in keys.bounds or traits.bounds or (aim.lowest_r, _HIGHEST_R)
    )
    if keys.bounds is None:
        if not traits.logarithmic:
            raise InputError("agents.bounds is missing; give the slowest and fastest rate")
        high = np.maximum(high, network.natural_r(aim) + _LEEWAY)
        low = low if traits.activity else np.minimum(low, network.natural_r(aim) - _LEEWAY)
    elif not low[0] < high[0] or (positive and low[0] <= 0):
        remedy = f"give [low, high] with {'0 < ' * positive}low < high"
        raise bad_value("agents.bounds", keys.bounds, remedy)
    elif traits.activity and high[0] > LARGEST_R:
        roster.notes.append(Caution(f"r stays at or below {LARGEST_R:g}, whatever the bounds"))
    high = np.minimum(high, LARGEST_R) if traits.activity else high
    if admission:
        high = np.minimum(high, np.log(np.asarray(network.offer("objective.admission"))))
    roster.require(
        "agents.bounds",
        low,
        (low < high) | roster.fixed,
        "the lower bound leaves r no room; lower it",
    )
    return low, high
