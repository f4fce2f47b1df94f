"""A scenario's occupancies and best rates, by calculation."""

import math
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np

from prodform.agents.domains.domain import max_over_routes
from prodform.agents.promises.promise import Exact
from prodform.base.arrays import Flags, Floats
from prodform.config.scenario import Scenario
from prodform.errors import InputError, a_network, bad_value, suggestion
from prodform.exact.descent import Problem, gradient_scheme
from prodform.exact.model import Model, Unfit, require_affordable
from prodform.medium.protocol import EXPONENTIAL
from prodform.messages.epoch import Question
from prodform.messages.reading import MissingMeasurement, Reading
from prodform.problem.solver import Solver

BUDGET = 3e7  # table cells: under 1 GB, and about a second per evaluation
_CHEAP = 1e5  # table cells: about a millisecond per evaluation
_MOST_EVALUATIONS = 1500  # of a cheap model, so that a result waits a second or two at most
_MOST_GRADIENT_STEPS = 20_000  # unless `stop.epochs` says otherwise
Found = TypeVar("Found")


class Solution(NamedTuple):
    """Rates, the reading at them, and how they were found."""

    method: str
    exact: bool
    r: Floats
    reading: Reading
    steps: int = 0
    arrived: bool = True  # at the optimum
    exact_method: str | None = None  # to try instead; None if all have been tried


def _solver(scenario: Scenario) -> Solver:
    if solver := scenario.problem.exact:
        return solver
    if departure := scenario.problem.medium.departure:
        raise InputError(
            f"{scenario.name}: {departure}, so there is no product form to calculate; use `run` or "
            "`simulate`"
        )
    raise Unfit(f"{a_network(scenario.kind.name)} has no method of calculation")


def _first_that_fits(attempt: Callable[[str], Found], wanted: Collection[str]) -> Found:
    reasons = []
    for name in wanted:
        try:
            return attempt(name)
        except Unfit as reason:
            reasons.append(f"{name}: {reason}")
    raise Unfit("; ".join(reasons))


def solution(scenario: Scenario, asked: str) -> Solution:
    """Return the optimum by the method asked for; or, with no objective, the reading at r."""
    try:
        found = _solution(scenario, asked)
    except Unfit as reason:
        remedy = "try another method, or `run` or `simulate`"
        raise InputError(f"{scenario.name}: {reason}; {remedy}") from None
    if found.exact or asked not in _solver(scenario).approximate:
        return found
    cheap = _cheap_method(scenario, 0, exact=True)
    return found._replace(exact_method=cheap[0] if cheap else "auto")


def _solution(scenario: Scenario, asked: str) -> Solution:
    solver, brief, targets = _solver(scenario), scenario.brief, scenario.aim(0).targets
    now, tuning = scenario.physics.history[0], brief.goals[0].tuning
    methods = solver.methods(now, BUDGET)
    formulas: dict[str, Callable[[], Floats]] = {}
    if targets is not None and tuning.any() and (tuning | (now.load == 0)).all():
        targets = np.where(tuning, targets, 0)
        formulas = solver.formulas(targets, BUDGET)
    known = ["auto", *methods]
    if scenario.has_objective and not scenario.problem.agents.simplex:
        known.append("gradient")
    known += [name for name in formulas if name not in methods]
    if asked not in known:
        remedy = f"not one for this {scenario.kind.name} problem; {suggestion(asked, known)}"
        if asked in solver.approximate:  # it is one of the kind's, but only as a formula
            remedy = f"it needs {solver.formulas_need}; {remedy}"
        raise bad_value("method", asked, remedy)

    def by_formula(name: str) -> Solution:
        r = brief.start.copy()
        r[tuning] = formulas[name]() - np.log(now.load[tuning])
        if (r < brief.domain.low).any() or (r > brief.domain.high).any():
            raise Unfit(f"the {name} formula gives rates outside the bounds")
        return Solution(name, name not in solver.approximate, r, Reading(np.asarray(targets)))

    def by_method(name: str) -> Solution:
        if name not in methods:
            return by_formula(name)
        model, exact = methods[name](), name not in solver.approximate
        if name in solver.needs_exponential_times:
            exact = scenario.physics.law == EXPONENTIAL
        if not scenario.has_objective:
            return Solution(name, exact, brief.start, model(brief.start))
        if name in formulas and asked != "gradient":
            with suppress(Unfit):
                return by_formula(name)
        return _by_descent(scenario, model, "gradient" if asked == "gradient" else name, exact)

    if asked not in ("auto", "gradient"):
        return _first_that_fits(by_method, [asked])
    # Exact ways come first. Among equals, a formula for r is quicker than a search for it.
    ways = [*(name for name in formulas if name not in methods and asked == "auto"), *methods]
    return _first_that_fits(by_method, sorted(ways, key=lambda name: name in solver.approximate))


def _by_descent(scenario: Scenario, model: Model, method: str, exact: bool) -> Solution:
    problem, best = _problem(scenario, 0, model), None
    try:
        problem.gradient(scenario.brief.start)
    except MissingMeasurement:
        raise InputError(
            f"{scenario.name}: the objective rests on a measurement that no formula gives, such "
            "as the length of a queue; use `run`"
        ) from None
    if method != "gradient":
        best = scenario.aim(0).minimise(problem, model, first_guess(scenario, 0))
    if best is None:
        step_as_written = None if scenario.brief.adjustments else scenario.schedule.step
        most_steps = scenario.stop.epochs or _MOST_GRADIENT_STEPS
        best = gradient_scheme(problem, scenario.brief.start, step_as_written, most_steps)
    r = best.r + free_shift(scenario, best.r)
    return Solution(method, exact, r, model(r), best.steps, best.arrived)


def first_guess(scenario: Scenario, stage: int) -> Floats:
    """Return the r from which a calculation of the optimum starts."""
    aims, solver = scenario.aims(stage), scenario.problem.exact
    if aims and solver:
        return scenario.brief.domain.project(solver.first_guess(aims))
    return scenario.brief.start


def free_shift(scenario: Scenario, r: Floats) -> float:
    """Return what to add to every r, where only ratios matter, to restore the start's mean."""
    if not scenario.problem.tuning.is_scale_free or scenario.aim(0).targets is None:
        return 0.0
    start, domain = scenario.brief.start, scenario.brief.domain
    return float(np.clip((start - r).mean(), (domain.low - r).max(), (domain.high - r).min()))


def _problem(scenario: Scenario, stage: int, model: Model) -> Problem:
    aim = scenario.aim(stage)
    _, objective, tuning = scenario.brief.goals[stage]
    return Problem(
        gradient=lambda r: tuning * objective.gradient(model(r), r),
        scale=aim.exact_scale,
        domain=scenario.brief.domain,
        hessian=None if aim.targets is None else _solver(scenario).hessian(),
    )


def cheap_model(scenario: Scenario, stage: int, exact: bool = True) -> Model | None:
    """Return a model of what the medium does, if there is one that costs little beside a run."""
    cheap = _cheap_method(scenario, stage, exact)
    return cheap[1] if cheap else None


def _cheap_method(scenario: Scenario, stage: int, exact: bool) -> tuple[str, Model] | None:
    solver = scenario.problem.exact
    if not (scenario.is_product_form and solver):
        return None
    methods = solver.methods(scenario.physics.history[stage], _CHEAP)
    wanted = [name for name in methods if not (exact and name in solver.approximate)]
    with suppress(Unfit):
        return _first_that_fits(lambda name: (name, methods[name]()), wanted)
    return None


def cheap_optimum(
    scenario: Scenario, stage: int, model: Model, near: Floats, deadline: float = math.inf
) -> Floats | None:
    """Return the best r, if little work finds it from an r nearby.

    Without a deadline the limit is on work alone, so that a busy machine gives the same result.
    """
    if scenario.problem.agents.simplex:  # there may be many best splits
        return None
    evaluations = count()

    def rationed(r: Floats) -> Reading:
        require_affordable(next(evaluations), _MOST_EVALUATIONS)
        require_affordable(time.monotonic(), deadline)
        return model(r)

    with suppress(Unfit):
        require_affordable(_solver(scenario).least_cells(), _CHEAP)
        best = scenario.aim(stage).minimise(_problem(scenario, stage, rationed), rationed, near)
        if best and best.arrived:
            return best.r + free_shift(scenario, best.r)
    return None


def short_of_target(scenario: Scenario, stage: int, reading: Reading, best: Floats) -> Flags:
    """Return the agents that miss a target even at the best r within the bounds."""
    brief = scenario.brief
    _, objective, tuning = brief.goals[stage]
    if not brief.promise.has_targets:
        return np.zeros(len(tuning), bool)
    on_bound = max_over_routes((best <= brief.domain.low) | (best >= brief.domain.high))
    exact = Exact(reading, best, objective, brief.domain, Question(1e-6))
    return tuning & on_bound & brief.promise.is_broken(exact)
