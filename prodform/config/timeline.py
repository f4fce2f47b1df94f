"""Holding times and [[changes]], sorted into what the medium does and what agents are told."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from prodform.agents.brief import Goal
from prodform.agents.objective import Objective
from prodform.base.arrays import Flags, Floats
from prodform.config.schema import change_keys
from prodform.errors import InputError, amount, bad_value
from prodform.keys.values import Roster, number
from prodform.medium.protocol import EXPONENTIAL, Conditions
from prodform.network.change import Changeable, Supply, supply_of
from prodform.network.core import Network
from prodform.objectives.kind import kind_of

_MOST_ARRIVALS = 1000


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


class Stage(NamedTuple):
    """How things are from one change to the next."""

    conditions: Conditions  # for the medium
    goal: Goal  # for the agents
    idle: Flags


def _idle(network: Network, objective: Objective, supply: Supply, fixed: Flags) -> Flags:
    """Return the links or classes that have a target of 0, or no packets to tune for."""
    if kind_of(objective).needs_arrivals:
        return np.asarray((supply.arrivals == 0) & ~fixed)
    targets = kind_of(objective).targets
    if targets is None or not network.traits.activity:
        return np.zeros(len(network), bool)
    return np.asarray((targets == 0) & ~fixed)


def unfold(
    tables: list[Any], network: Network, roster: Roster, declared: Floats, objective: Objective
) -> list[Stage]:
    """Return what the medium does and what agents are told, stage by stage."""
    keys = [f"changes[{place + 1}]" for place in range(len(tables))]
    changes = {key: change_keys(t, key, network) for key, t in zip(keys, tables, strict=True)}
    supply = supply_of(network)
    holding = declared
    on = np.ones(len(network), bool)

    def stage(at: float) -> Stage:
        idle = _idle(network, objective, supply, roster.fixed)
        active = on & ~idle
        rate = supply.load * active / declared
        now = Conditions(at, holding, rate, float(holding.max()), supply.capacity)
        if supply.arrivals is not None:
            _require_few_arrivals(supply.arrivals, holding, roster)
            now = replace(now, arrivals=supply.arrivals * on)
        return Stage(now, Goal(at, objective, active & ~roster.fixed), idle)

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
    return list(stages.values())


def _require_few_arrivals(arrivals: Floats, holding: Floats, roster: Roster) -> None:
    """Each one is simulated, so a mistaken unit would make a run endless."""
    remedy = f"that is over {_MOST_ARRIVALS:,} packets per transmission; check the unit of time"
    roster.require("arrivals", arrivals, arrivals * holding <= _MOST_ARRIVALS, remedy)
