"""The [objective] and [agents] sections: what agents aim for, from where, and within what."""

from typing import Any

import numpy as np

from prodform.agents.brief import Goal
from prodform.agents.objective import Objective
from prodform.agents.sensing import Sensing
from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.config.draft import Plugins
from prodform.config.schema import AgentKeys, objective_keys
from prodform.errors import InputError, bad_value
from prodform.keys.values import Roster
from prodform.kinds.kind import Network
from prodform.medium.protocol import LARGEST_R, Conditions
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.own import Gradient, Hold

_HIGHEST_R = 12.0  # by default
_HEADROOM = 6.0  # in r, above where a very large class starts


def objective_from(table: Any, plugins: Plugins, network: Network, roster: Roster) -> Objective:
    if isinstance(plugins.objective, Objective):
        return plugins.objective
    if plugins.objective is not None:
        if not network.traits.states:
            raise InputError("a gradient g(π̂, r) needs a product-form network; subclass Objective")
        return Gradient(plugins.objective, np.arange(len(network)))
    if table is None:
        return Hold()
    kind, keys = objective_keys(table, network)
    return kind.build(keys, network, roster, plugins.marginal_cost)


def bounds_from(
    keys: AgentKeys, network: Network, aim: ObjectiveKind, roster: Roster, admission: bool
) -> tuple[Floats, Floats]:
    traits = network.traits
    positive = not traits.logarithmic or aim.lowest_r > 0
    low, high = (np.full(len(network), x, float) for x in keys.bounds or (aim.lowest_r, _HIGHEST_R))
    if keys.bounds is None:
        if not traits.logarithmic:
            raise InputError("agents.bounds is missing; give the slowest and fastest rate")
        high = np.maximum(high, aim.natural_r(traits) + _HEADROOM)
    elif not low[0] < high[0] or (positive and low[0] <= 0):
        remedy = f"give [low, high] with {'0 < ' * positive}low < high"
        raise bad_value("agents.bounds", keys.bounds, remedy)
    elif traits.activity and high[0] > LARGEST_R:
        roster.notes.append(Caution(f"r stays at or below {LARGEST_R:g}, whatever the bounds"))
    high = np.minimum(high, LARGEST_R) if traits.activity else high
    if admission:
        high = np.minimum(high, np.log(np.asarray(network.offer("objective.admission"))))
    roster.require("agents.bounds", low, low < high, "the lower bound leaves r no room; lower it")
    return low, high


def start_from(
    keys: AgentKeys, natural: Floats | float, low: Floats, high: Floats, roster: Roster
) -> Floats:
    start = roster.values("agents.start", keys.start, np.clip(natural, low, high))
    roster.require("agents.start", start, (low <= start) & (start <= high), "keep it within bounds")
    return start


def sensing_from(
    network: Network, history: list[Conditions], goals: list[Goal], ours: bool, notes: list[str]
) -> Sensing | None:
    """`ours` says that the medium is the package's own."""
    if not network.traits.activity:
        raise bad_value("agents.estimator", "sensing", "only links and classes can sense")
    first = history[0]
    for now, goal in zip(history, goals, strict=True):
        if (now.base_rate != first.base_rate * goal.on).any():
            notes.append(Caution("sensing is off, as it needs the offered load, and that changes"))
            return None
    steady = ours and all(np.array_equal(now.holding, first.holding) for now in history)
    return Sensing(network.traits.exclusive, trusts_holding=steady)
