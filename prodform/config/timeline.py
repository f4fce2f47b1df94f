"""Holding times and [[changes]], sorted into what the medium does and what agents are told."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from prodform.agents.brief import Goal
from prodform.agents.objective import Objective, Target
from prodform.base.arrays import Floats
from prodform.config.objective import offered_load, target_for
from prodform.config.schema import Change, require_only
from prodform.config.values import Roster, number
from prodform.errors import InputError, bad_value
from prodform.medium.protocol import EXPONENTIAL, Conditions
from prodform.topology import limits
from prodform.topology.networks import Erlang, Loss, Network

_CHANGEABLE = {
    "csma": {"at", "target", "mean_holding", "on", "off"},
    "loss": {"at", "target", "mean_holding", "on", "off", "offered", "capacity"},
    "erlang": {"at", "arrival_rate"},
    "product-form": {"at", "target"},
}


def holding_law(given: Any) -> float:
    if given in ("exponential", "deterministic"):
        return EXPONENTIAL if given == "exponential" else 0.0
    if not isinstance(given, dict) or list(given) != ["lognormal_cv"]:
        remedy = 'give "exponential", "deterministic" or { lognormal_cv = 2 }'
        raise bad_value("network.holding", given, remedy)
    if not 0 <= (cv := number("network.holding.lognormal_cv", given["lognormal_cv"])) <= 10:
        raise bad_value("network.holding.lognormal_cv", cv, "give 0 to 10")
    return math.sqrt(math.log1p(cv * cv))


def unfold(
    changes: list[Change], network: Network, roster: Roster, declared: Floats, objective: Objective
) -> tuple[list[Conditions], list[Goal]]:
    """Entry i of each list holds from the same instant."""
    capacity = network.capacity if isinstance(network, Loss) else None
    load = np.ones(len(network))  # true attempt rate / the rate that the agent believes in
    if isinstance(network, Erlang):
        capacity, load = np.array([network.servers]), load * network.arrival_rate
    now = Conditions(0.0, declared, load / declared, float(declared.max()), capacity)
    goal = Goal(0.0, objective, np.ones(len(network), bool))
    stages = {0.0: (now, goal)}
    for place, change in sorted(enumerate(changes, 1), key=lambda entry: entry[1].at):
        key = f"changes[{place}]"
        reason = f"a {network.kind} network has no such thing to change"
        require_only(change, key, _CHANGEABLE[network.kind], reason)
        if change.given() == ["at"]:
            raise InputError(f"{key} changes nothing; add what happens at {change.at:g}")
        goal = _next_goal(goal, change, key, network, roster)
        if change.arrival_rate is not None:
            load = np.array([change.arrival_rate])
        if change.offered is not None:
            offered = offered_load(network, roster, f"{key}.offered")
            load = roster.positive(f"{key}.offered", change.offered, load * offered) / offered
        if change.capacity is not None:
            now = replace(now, capacity=_capacity(change, key, network, now))
        holding = roster.positive(f"{key}.mean_holding", change.mean_holding, now.holding)
        now = Conditions(
            change.at, holding, load * goal.on / declared, float(holding.max()), now.capacity
        )
        stages[change.at] = now, goal
    return [now for now, _ in stages.values()], [goal for _, goal in stages.values()]


def _next_goal(goal: Goal, change: Change, key: str, network: Network, roster: Roster) -> Goal:
    objective, on = goal.objective, goal.on.copy()
    on[roster.places(f"{key}.off", change.off)] = False
    on[roster.places(f"{key}.on", change.on)] = True
    if change.target is not None:
        if not isinstance(objective, Target):
            raise bad_value(f"{key}.target", change.target, "the objective has no targets")
        gamma = roster.values(f"{key}.target", change.target, objective.gamma)
        objective = target_for(network, roster, f"{key}.target", gamma)
    return Goal(change.at, objective, on)


def _capacity(change: Change, key: str, network: Network, now: Conditions) -> Any:
    assert isinstance(network, Loss) and now.capacity is not None
    links = Roster(network.links, [], "link")
    circuits = links.values(f"{key}.capacity", change.capacity, now.capacity.astype(float))
    valid = (circuits >= 0) & (circuits <= limits.CAPACITY) & (circuits % 1 == 0)
    links.require(f"{key}.capacity", circuits, valid, f"give 0 to {limits.CAPACITY:,} circuits")
    return circuits.astype(np.int64)
