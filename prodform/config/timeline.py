"""Holding times and [[changes]], sorted into what the medium does and what agents are told."""

import math
from typing import Any

import numpy as np

from prodform.agents.brief import Goal
from prodform.agents.objective import Objective
from prodform.base.arrays import Flags, Floats
from prodform.config.schema import change_keys
from prodform.errors import InputError, amount, bad_value
from prodform.keys.values import Roster, number
from prodform.medium.protocol import EXPONENTIAL, Conditions
from prodform.network.change import Changeable, supply_of
from prodform.network.core import Network
from prodform.objectives.kind import kind_of


def holding_law(given: Any) -> float:
    """Return the law that `network.holding` names, as the medium takes it."""
    if given in ("exponential", "deterministic"):
        return EXPONENTIAL if given == "exponential" else 0.0
    if not isinstance(given, dict) or list(given) != ["lognormal_cv"]:
        remedy = 'give "exponential", "deterministic" or { lognormal_cv = 2 }'
        raise bad_value("network.holding", given, remedy)
    if not 0 <= (cv := number("network.holding.lognormal_cv", given["lognormal_cv"])) <= 10:
        raise bad_value("network.holding.lognormal_cv", cv, "give 0 to 10")
    return math.sqrt(math.log1p(cv * cv))


def idle(network: Network, objective: Objective, fixed: Flags) -> Flags:
    """Return the links or classes that have a target of 0."""
    targets = kind_of(objective).targets
    if targets is None or not network.traits.activity:
        return np.zeros(len(network), bool)
    return np.asarray((targets == 0) & ~fixed)


def unfold(
    tables: list[Any], network: Network, roster: Roster, declared: Floats, objective: Objective
) -> tuple[list[Conditions], list[Goal]]:
    """Return what the medium does and what agents are told, each with an entry per stage."""
    keys = [f"changes[{place + 1}]" for place in range(len(tables))]
    changes = {key: change_keys(t, key, network) for key, t in zip(keys, tables, strict=True)}
    supply = supply_of(network)
    holding = declared
    on = np.ones(len(network), bool)

    def stage(at: float) -> tuple[Conditions, Goal]:
        active = on & ~idle(network, objective, roster.fixed)
        rate = supply.load * active / declared
        now = Conditions(at, holding, rate, float(holding.max()), supply.capacity)
        return now, Goal(at, objective, active & ~roster.fixed)

    stages = {0.0: stage(0.0)}
    for key, change in sorted(changes.items(), key=lambda entry: entry[1].at):
        if change.given() == ["at"]:
            raise InputError(f"{key} changes nothing; add what happens at {amount(change.at)}")
        on[roster.places(f"{key}.off", change.off)] = False
        on[roster.places(f"{key}.on", change.on)] = True
        if (target := change.target) is not None:
            objective = kind_of(objective).retargeted(f"{key}.target", target, network, roster)
        if isinstance(network, Changeable):
            supply = network.changed(supply, change, key, roster)
        holding = roster.positive(f"{key}.mean_holding", change.mean_holding, holding)
        stages[change.at] = stage(change.at)
    return [now for now, _ in stages.values()], [goal for _, goal in stages.values()]
