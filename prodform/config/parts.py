"""Choosing the parts that agents are made of. It is done once, before the run."""

from typing import Any

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.adjustments.gain import Gain
from prodform.agents.adjustments.learnt_slope import LearntSlope
from prodform.agents.adjustments.reach import Reach
from prodform.agents.brief import Brief
from prodform.agents.domains.domain import Domain
from prodform.agents.estimators.estimator import Estimator
from prodform.agents.estimators.occupancy import Occupancy
from prodform.agents.estimators.sensing import Sensing
from prodform.agents.objective import Objective
from prodform.agents.promises.gradient import GradientPromise
from prodform.agents.promises.promise import Promise
from prodform.agents.promises.root import RootPromise
from prodform.agents.promises.target import TargetPromise
from prodform.agents.rule import Rule
from prodform.agents.users_code import require_order
from prodform.agents.users_rule import UsersRule
from prodform.agents.waking import ByChance, Waking
from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.engines.engine import Engine
from prodform.errors import InputError, bad_value
from prodform.keys.values import Roster
from prodform.medium.protocol import Conditions
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.users import users_code_defines
from prodform.problem.problem import Problem
from prodform.topology.account import Account

_LEAST_AWAKE = 0.001


def choose_estimator(
    name: str, problem: Problem, history: list[Conditions], engine: Engine, account: Account
) -> Estimator:
    """Return the estimator that `agents.estimator` names, if the run can have it."""
    if name == Occupancy.name:
        return Occupancy()
    traits = problem.agents.traits
    if not traits.activity:
        raise bad_value("agents.estimator", name, "only links and classes can sense")
    if departure := problem.medium.departure:
        raise bad_value("agents.estimator", name, f"it needs a product form, and {departure}")
    usual_rate = np.max([now.base_rate for now in history], axis=0)
    for now in history:
        switched_on = now.base_rate > 0
        if (now.base_rate != usual_rate)[switched_on].any():
            account.note(Caution("sensing is off, as it needs the offered load, and that changes"))
            return Occupancy()
    declared = history[0].holding
    steady = all(np.array_equal(now.holding, declared) for now in history)
    trusts_holding = steady and engine.follows_the_network
    return Sensing(declared, traits.exclusive, trusts_holding, traits.channels)


def choose_promise(
    objective: Objective, problem: Problem, start: Floats, step_as_written: bool
) -> Promise:
    """Return the strongest promise that agents can keep under this objective."""
    if isinstance(objective, ObjectiveKind):
        return objective.promise
    if objective.target(start) is not None:
        return TargetPromise()
    if step_as_written or users_code_defines(objective, "scale"):  # then no slope is learnt
        return GradientPromise()
    return RootPromise(problem.agents.traits.logarithmic, alone=len(problem) == 1)


def choose_rule(code: Rule | None, names: list[str], brief: Brief) -> Rule:
    """Return the user's own rule, or else the brief's, which is nearly always the paper's."""
    if code is None:
        return brief.rule
    if type(brief.rule) is not Rule:
        raise InputError("this objective has a rule of its own, so it cannot take yours")
    require_order(code, names)
    return UsersRule.around(code, brief.start)


def chance_awake(given: Any, roster: Roster) -> Floats:
    """Return each agent's chance of updating in an epoch."""
    chance = roster.values("agents.awake", given, 1)
    valid = ((chance >= _LEAST_AWAKE) & (chance <= 1)) | roster.fixed
    remedy = f"give a chance from {_LEAST_AWAKE} to 1; agents.fixed names those that never update"
    roster.require("agents.awake", chance, valid, remedy)
    return np.where(roster.fixed, 1, chance)


def choose_waking(chance: Floats, has_own_rule: bool) -> Waking:
    """Return who updates when. A user's rule must not move the agents that do not tune."""
    return ByChance(chance) if has_own_rule or (chance < 1).any() else Waking()


def choose_adjustments(
    objective: Objective, promise: Promise, domain: Domain, problem: Problem, engine: Engine
) -> list[Adjustment]:
    """Return what is done to each gradient, in order, unless the step is applied as written."""
    if promise.needs_slope:
        has_gain = users_code_defines(objective, "gain")
        slope = LearntSlope(
            ids=np.arange(len(problem)),
            low=domain.low,
            high=domain.high,
            logarithmic=problem.agents.traits.logarithmic,
            sets_gain=not has_gain,
            narrows_with_tolerance=engine.has_little_noise,
        )
        return [slope, Gain(), Reach()] if has_gain else [slope, Reach()]
    usual = engine.adjustments(problem.agents.traits)
    return problem.tuning.adjustments(usual)
