"""The [objective] and [agents] sections: what agents aim for, from where, and within what."""

from typing import Any

import numpy as np

from prodform.agents.domains.box import Box
from prodform.agents.domains.domain import Domain
from prodform.agents.objective import Objective
from prodform.base.arrays import Flags, Floats
from prodform.base.notes import Caution
from prodform.config.draft import Plugins
from prodform.config.schema import AgentKeys, Document, StatedObjective
from prodform.errors import InputError, bad_value
from prodform.keys.values import Roster
from prodform.medium.protocol import LARGEST_R
from prodform.objectives.hold import Hold
from prodform.objectives.kind import ObjectiveKind, Subject
from prodform.objectives.own import LawGradient
from prodform.objectives.users import UsersObjective
from prodform.problem.kind import Kind
from prodform.problem.population import Population
from prodform.problem.problem import Problem
from prodform.topology.account import Account

_HIGHEST_R = 12.0  # by default; a link then attempts 160,000 times per holding time
_LEEWAY = 6.0  # in r, around a start that lies near or beyond the default bounds


def subject_of(kind: Kind, problem: Problem) -> Subject:
    """Return as much of a problem as an objective may be built from."""
    return Subject(kind.name, problem.network, problem.agents.traits, problem.tuning.targets_from)


def objective_from(
    stated: StatedObjective | None, plugins: Plugins, kind: Kind, problem: Problem, roster: Roster
) -> Objective:
    """Return the user's own objective, or else the one that [objective] states."""
    agents = problem.agents
    has_own_code = plugins.objective is not None or plugins.medium is not None
    if has_own_code and agents.simplex:
        raise InputError("an objective or a medium of your own takes one route for each class")
    if isinstance(plugins.objective, Objective):
        return UsersObjective.around(plugins.objective, agents.names, np.ones(len(problem)))
    if plugins.objective is not None:
        if not agents.traits.states:
            raise InputError("a gradient g(π̂, r) needs a product-form network; subclass Objective")
        return LawGradient(plugins.objective, np.arange(len(problem)))
    if stated is None:
        return Hold()
    if agents.held is not None and agents.held.any() and roster.fixed.all():
        return Hold()  # which can still be measured
    if roster.fixed.all():
        raise InputError("agents.fixed names every agent, so none is left to tune")
    return stated.kind.build(stated.keys, subject_of(kind, problem), roster, plugins.marginal_cost)


def held_r(given: Any, agents: Population, roster: Roster, needed: Flags | bool = True) -> Floats:
    """Return the r of agents that do not tune, from `agents.start`. Only some may be `needed`."""
    default = np.where(needed, agents.resting_r(), 1)
    if given is None and np.isnan(default).any():
        name = roster.named(np.isnan(default))[0]
        raise InputError(
            f"network.classes.{name}.offered is missing; a fixed rate without agents.start needs it"
        )
    r = agents.r_from("agents.start", given, roster, default)
    if not agents.simplex:
        least = -1e12 if agents.traits.logarithmic else 1e-12
        roster.require("agents.start", r, (least <= r) & (r <= 1e12), f"give {least:g} to 1e12")
    return r


def start_and_domain(
    keys: Document, problem: Problem, aim: ObjectiveKind, roster: Roster, admission: bool
) -> tuple[Floats, Domain]:
    """Return each agent's first r and its domain. A fixed agent's domain is that one point."""
    if isinstance(aim, Hold):  # the task that holds r gives it later
        nothing = np.zeros(len(problem))
        return nothing, Box(nothing, nothing)
    if problem.agents.simplex:
        reason = "a class that splits its load has no use for this"
        keys.agents.require_only(
            "agents", {*AgentKeys.model_fields} - {"bounds", "estimator"}, reason
        )
        return held_r(keys.agents.start, problem.agents, roster), problem.agents.simplex

    traits, fixed = problem.agents.traits, roster.fixed
    low, high = _bounds(keys.agents, problem, aim, roster, admission)
    natural = problem.tuning.natural_r(aim, traits) if traits.logarithmic else np.sqrt(low * high)
    default = np.clip(0.0 if keys.schedule.preset == "paper" else natural, low, high)
    start = roster.values("agents.start", keys.agents.start, default)
    if aim.targets is not None and traits.activity:  # the r of an idle agent plays no part
        start = np.where(aim.targets == 0, np.clip(start, low, high), start)
    if fixed.any():
        held = held_r(keys.agents.start, problem.agents, roster, needed=fixed)
        if traits.activity:
            held = np.minimum(held, LARGEST_R)
        start, low, high = (np.where(fixed, held, tuned) for tuned in (start, low, high))
    roster.require("agents.start", start, (low <= start) & (start <= high), "keep it within bounds")
    return start, Box(low, high)


def _bounds(
    keys: AgentKeys, problem: Problem, aim: ObjectiveKind, roster: Roster, admission: bool
) -> tuple[Floats, Floats]:
    if keys.bounds is None:
        low, high = _default_bounds(problem, aim)
    else:
        low, high = _given_bounds(keys.bounds, problem, aim, roster.account)
    if problem.agents.traits.activity:
        high = np.minimum(high, LARGEST_R)
    if admission:
        high = np.minimum(high, np.log(problem.agents.offer("objective.admission")))
    remedy = "the lower bound leaves r no room; lower it"
    roster.require("agents.bounds", low, (low < high) | roster.fixed, remedy)
    return low, high


def _default_bounds(problem: Problem, aim: ObjectiveKind) -> tuple[Floats, Floats]:
    traits = problem.agents.traits
    if not traits.logarithmic:
        raise InputError("agents.bounds is missing; give the slowest and fastest rate")
    lowest, highest = traits.bounds or (aim.lowest_r, _HIGHEST_R)
    natural = np.broadcast_to(problem.tuning.natural_r(aim, traits), len(problem))
    high = np.maximum(highest, natural + _LEEWAY)
    if traits.activity:  # an idle agent's natural r is far below any bound
        return np.full(len(problem), lowest), high
    return np.minimum(lowest, natural - _LEEWAY), high


def _given_bounds(
    bounds: list[float], problem: Problem, aim: ObjectiveKind, account: Account
) -> tuple[Floats, Floats]:
    low, high = bounds
    must_be_positive = not problem.agents.traits.logarithmic or aim.lowest_r > 0
    if not low < high or (must_be_positive and low <= 0):
        rule = "0 < low < high" if must_be_positive else "low < high"
        raise bad_value("agents.bounds", bounds, f"give [low, high] with {rule}")
    if problem.agents.traits.activity and high > LARGEST_R:
        account.note(Caution(f"r stays at or below {LARGEST_R:g}, whatever the bounds"))
    return np.full(len(problem), low, float), np.full(len(problem), high, float)
