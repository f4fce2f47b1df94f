"""Holding times and [[changes]], sorted into what the medium does and what agents are told."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from prodform.agents.brief import Goal
from prodform.agents.objective import Objective
from prodform.base.arrays import Flags, Floats
from prodform.config.agents import subject_of
from prodform.config.schema import change_keys
from prodform.errors import InputError, amount, bad_value
from prodform.keys.values import Roster, number
from prodform.medium.protocol import EXPONENTIAL, Conditions
from prodform.objectives.kind import kind_of
from prodform.problem.kind import Kind
from prodform.problem.problem import Problem

_MOST_STAGE_MEANS = 2_000_000  # stages × agents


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


def unfold(
    tables: list[Any], kind: Kind, problem: Problem, roster: Roster, declared: Floats,
    objective: Objective,
) -> list[Stage]:  # fmt: skip
    """Return what the medium does and what agents are told, from each change that changes that."""
    keys = [f"changes[{place + 1}]" for place in range(len(tables))]
    changes = {key: change_keys(t, key, kind) for key, t in zip(keys, tables, strict=True)}
    supplier, subject = problem.medium.changes, subject_of(kind, problem)
    supply = supplier.supply()
    holding = declared
    on = np.ones(len(problem), bool)

    def stage(at: float) -> Stage:
        supplier.require_bearable(supply, holding, roster)
        idle = kind_of(objective).idle(subject.traits, supply.inflows) & ~roster.fixed
        active = on & ~idle
        rate = supply.load * active / declared
        inflows = {name: inflow * on for name, inflow in supply.inflows.items()}
        now = Conditions(at, holding, rate, float(holding.max()), supply.capacity, inflows)
        return Stage(now, Goal(at, objective, active & ~roster.fixed), idle)

    stages = {0.0: stage(0.0)}
    for key, change in sorted(changes.items(), key=lambda entry: entry[1].at):
        if change.given() == ["at"]:
            raise InputError(f"{key} changes nothing; add what happens at {amount(change.at)}")
        on[roster.places(f"{key}.off", change.off)] = False
        on[roster.places(f"{key}.on", change.on)] = True
        if (target := change.target) is not None:
            objective = kind_of(objective).retargeted(f"{key}.target", target, subject, roster)
        supply = supplier.changed(supply, change, key, roster)
        holding = roster.positive(f"{key}.mean_holding", change.mean_holding, holding)
        stages[change.at] = stage(change.at)
    in_order = list(stages.values())
    return in_order[:1] + [now for before, now in pairwise(in_order) if _differ(before, now)]


def _differ(before: Stage, now: Stage) -> bool:
    def arrays(stage: Stage) -> list[Any]:
        conditions, goal = stage.conditions, stage.goal
        of_medium = conditions.holding, conditions.base_rate, conditions.capacity
        of_agents = goal.tuning, kind_of(goal.objective).targets
        return [*of_medium, *conditions.inflows.values(), *of_agents]

    return not all(map(np.array_equal, arrays(before), arrays(now)))


def starts_of_stages(tables: list[Any], roster: Roster) -> list[float]:
    """Return the starts of the stages that a result is to list, and none for a single stage."""
    starts = sorted({0.0, *(float(table["at"]) for table in tables)})
    if len(starts) == 1:
        return []
    if len(starts) * len(roster.names) > _MOST_STAGE_MEANS:
        roster.account.note(
            f"the result leaves out `stages`, which would pass {_MOST_STAGE_MEANS:,} entries"
        )
        return []
    return starts
