"""A scenario's occupancies and best rates, by calculation."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from prodform.agents.brief import beyond_tolerance
from prodform.agents.objective import ErlangCost, Target, Utility, gradient_of
from prodform.analysis import methods
from prodform.analysis.closed_forms import bethe_rates, chordal_rates
from prodform.analysis.descent import Descent, Problem, gradient_scheme, newton
from prodform.analysis.enumeration import covariance
from prodform.analysis.model import Model, Unfit, require_affordable
from prodform.base.arrays import Flags, Floats
from prodform.config.scenario import Scenario
from prodform.errors import InputError, bad_value, suggestion
from prodform.messages.epoch import Question
from prodform.messages.reading import Reading
from prodform.topology.networks import Csma, Erlang, Loss, ProductForm

BUDGET = 3e7  # table cells: under 1 GB, and about a second per evaluation
_CHEAP = 1e5
_MOST_EVALUATIONS = 1500  # of a cheap model, at about a millisecond each
_OFF = 1e-300  # the load factor of an agent that is off


class Solution(NamedTuple):
    method: str
    exact: bool
    r: Floats
    reading: Reading
    steps: int = 0
    arrived: bool = True


def _method(scenario: Scenario, stage: int, names: list[str], budget: float) -> methods.Method:
    """The model under the conditions of one stage, between two changes."""
    network, now = scenario.network, scenario.physics.history[stage]
    if isinstance(network, Erlang):
        return methods.first_that_fits(
            replace(network, arrival_rate=now.base_rate[0]), names, budget
        )
    if isinstance(network, Loss) and now.capacity is not None:
        network = replace(network, capacity=now.capacity)
    name, model = methods.first_that_fits(network, names, budget)
    shift = np.log(np.maximum(now.base_rate * now.holding, _OFF))

    def shifted(r: Floats) -> Reading:
        reading = model(r + shift)
        if isinstance(network, ProductForm):
            return reading
        if reading.blocking is None:  # a link with no active neighbour is on for ρ/(1 + ρ)
            with np.errstate(divide="ignore"):
                clear = np.exp(np.log(reading.occupancy) + np.logaddexp(0, -r - shift))
            reading = reading._replace(blocking=np.maximum(1 - clear, 0))
        return reading._replace(starts=reading.occupancy / now.holding)

    return methods.Method(name, shifted)


def _names(scenario: Scenario, asked: str, also: list[str]) -> list[str]:
    names = methods.names_for(scenario.network)
    if asked not in (known := ["auto", *names, *also]):
        remedy = f"not one for this {scenario.network.kind} problem; {suggestion(asked, known)}"
        raise bad_value("method", asked, remedy)
    return [asked] if asked in names else names


def at_fixed_rates(scenario: Scenario, r: Floats, asked: str) -> Solution:
    try:
        name, model = _method(scenario, 0, _names(scenario, asked, []), BUDGET)
        return Solution(name, name not in methods.APPROXIMATE, r, model(r))
    except Unfit as reason:
        raise _no_method(scenario, reason) from None


def _no_method(scenario: Scenario, reason: Unfit) -> InputError:
    return InputError(f"{scenario.name}: {reason}; try another method, or `run` or `simulate`")


def optimum(scenario: Scenario, asked: str) -> Solution:
    objective = scenario.brief.goals[0].objective
    invertible = isinstance(scenario.network, Csma) and isinstance(objective, Target)
    names = _names(scenario, asked, ["gradient", *["chordal"] * invertible])
    try:
        if invertible and asked in ("auto", "chordal"):
            try:
                return _by_formula(scenario, "chordal")
            except Unfit:
                if asked == "chordal":
                    raise
        name, model = _method(scenario, 0, names, BUDGET)
        if invertible and name == "bethe" and asked != "gradient":
            with suppress(Unfit):
                return _by_formula(scenario, name)
        r, steps, arrived = _minimise(scenario, 0, model, asked == "gradient")
        label = "gradient" if asked == "gradient" else name
        return Solution(label, name not in methods.APPROXIMATE, r, model(r), steps, arrived)
    except Unfit as reason:
        raise _no_method(scenario, reason) from None


def _by_formula(scenario: Scenario, name: str) -> Solution:
    network, brief = scenario.network, scenario.brief
    objective = brief.goals[0].objective
    assert isinstance(network, Csma) and isinstance(objective, Target)
    gamma = objective.gamma
    r = chordal_rates(network, gamma, BUDGET) if name == "chordal" else bethe_rates(network, gamma)
    if (r < brief.low).any() or (r > brief.high).any():
        raise Unfit(f"the {name} formula gives rates outside the bounds")
    return Solution(name, name == "chordal", r, Reading(gamma))


def _minimise(scenario: Scenario, stage: int, model: Model, by_gradient: bool) -> Descent:
    brief = scenario.brief
    _, objective, on = brief.goals[stage]
    local = isinstance(objective, Target | Utility)

    def scale(r: Floats) -> Floats:
        if isinstance(objective, Target):  # rounding is relative to the spread, not to the mean
            return np.maximum(np.abs(objective.gamma), np.minimum(objective.variance, 1))
        return objective.scale(Reading(r), r) if local else np.ones_like(r)

    def gradient(r: Floats) -> Floats:
        return on * gradient_of(objective, model(r), r)

    problem = Problem(gradient, scale, brief.low, brief.high)
    if isinstance(scenario.network, ProductForm) and isinstance(objective, Target):
        problem = replace(problem, hessian=partial(covariance, scenario.network))
    if isinstance(objective, ErlangCost) and not by_gradient:
        return _cheapest_service(problem, objective, model)
    if local and not by_gradient:
        return newton(problem, brief.start)
    step = None if brief.scaled else scenario.schedule.step
    return gradient_scheme(problem, brief.start, step, scenario.stop.epochs or 20_000)


def _cheapest_service(problem: Problem, objective: ErlangCost, model: Model) -> Descent:
    """A cost need not be convex, so every local minimum on a grid is a candidate."""
    from scipy.integrate import quad
    from scipy.optimize import brentq

    def slope(rate: float) -> float:
        return float(problem.gradient(np.array([rate]))[0])

    def value(rate: float) -> float:
        blocking = model(np.array([rate])).blocking
        assert blocking is not None
        return float(blocking[0] + quad(objective.marginal_cost, problem.low[0], rate)[0])

    grid = [(rate, slope(rate)) for rate in np.geomspace(problem.low[0], problem.high[0], 100)]
    minima = [brentq(slope, a, b, xtol=1e-14) for (a, s), (b, t) in pairwise(grid) if s < 0 <= t]
    return Descent(np.array([min([*minima, grid[0][0], grid[-1][0]], key=value)]), len(grid), True)


def cheap_model(scenario: Scenario, stage: int, exact: bool = True) -> Model | None:
    """One that costs little beside a run. A medium of the user's own obeys none."""
    names = methods.names_for(scenario.network)
    names = [name for name in names if not (exact and name in methods.APPROXIMATE)]
    with suppress(Unfit):
        if scenario.plugins.medium is None:
            return _method(scenario, stage, names, _CHEAP).model
    return None


def cheap_optimum(
    scenario: Scenario, stage: int, model: Model, near: Floats, deadline: float = math.inf
) -> Floats | None:
    """Without a deadline the limit is on work, so that a busy machine gives the same result."""
    network, evaluations = scenario.network, count()

    def rationed(r: Floats) -> Reading:
        require_affordable(next(evaluations), _MOST_EVALUATIONS)
        require_affordable(time.monotonic(), deadline)
        return model(r)

    known = isinstance(scenario.brief.goals[stage].objective, Target | Utility | ErlangCost)
    if not known or (isinstance(network, ProductForm) and network.A.size > _CHEAP):
        return None
    with suppress(Unfit):
        started = replace(scenario, brief=replace(scenario.brief, start=near))
        best = _minimise(started, stage, rationed, by_gradient=False)
        return best.r if best.arrived else None
    return None


def short_of_target(scenario: Scenario, stage: int, reading: Reading, best: Floats) -> Flags:
    """Who misses a target even at the best r within the bounds."""
    _, objective, on = scenario.brief.goals[stage]
    held = on & ((best <= scenario.brief.low) | (best >= scenario.brief.high))
    missed = beyond_tolerance(objective, reading, best, Question(1e-6))
    return held & missed & (scenario.brief.promise == "target")
