"""A scenario's occupancies and best rates, by calculation."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from prodform.agents.domains.domain import worst
from prodform.agents.objective import gradient_of
from prodform.agents.promises.promise import Exact
from prodform.base.arrays import Flags, Floats
from prodform.config.scenario import Scenario
from prodform.errors import InputError, bad_value, suggestion
from prodform.exact.descent import Problem, gradient_scheme
from prodform.exact.model import Model, Unfit, require_affordable
from prodform.messages.epoch import Question
from prodform.messages.reading import Reading

BUDGET = 3e7  # table cells: under 1 GB, and about a second per evaluation
_CHEAP = 1e5
_MOST_EVALUATIONS = 1500  # of a cheap model, at about a millisecond each


class Solution(NamedTuple):
    """Rates, and the reading at them."""

    method: str
    exact: bool
    r: Floats
    reading: Reading
    steps: int = 0
    arrived: bool = True


def _first_that_fits(
    scenario: Scenario, stage: int, budget: float, wanted: Callable[[str], bool]
) -> tuple[str, Model]:
    reasons = []
    for name, build in scenario.network.methods(scenario.physics.history[stage], budget).items():
        try:
            if wanted(name):
                return name, build()
        except Unfit as reason:
            reasons.append(f"{name}: {reason}")
    raise Unfit("; ".join(reasons))


def solution(scenario: Scenario, asked: str) -> Solution:
    """The optimum; or, for agents that only measure, the reading at their start."""
    try:
        return _solution(scenario, asked)
    except Unfit as reason:
        remedy = "try another method, or `run` or `simulate`"
        raise InputError(f"{scenario.name}: {reason}; {remedy}") from None


def _solution(scenario: Scenario, asked: str) -> Solution:
    network, brief, targets = scenario.network, scenario.brief, scenario.aim(0).targets
    methods = network.methods(scenario.physics.history[0], 0)
    all_aim = targets is not None and brief.goals[0].tuning.all()
    formulas = network.formulas(np.asarray(targets), BUDGET) if all_aim else {}
    descends = scenario.has_objective and not network.simplex
    known = dict.fromkeys(["auto", *methods, *["gradient"] * descends, *formulas])
    if asked not in known:
        remedy = f"not one for this {network.kind} problem; {suggestion(asked, known)}"
        raise bad_value("method", asked, remedy)

    def by_formula(name: str) -> Solution:
        r = formulas[name]()
        if (r < brief.domain.low).any() or (r > brief.domain.high).any():
            raise Unfit(f"the {name} formula gives rates outside the bounds")
        return Solution(name, name not in network.approximate, r, Reading(np.asarray(targets)))

    if asked in formulas and asked not in methods:
        return by_formula(asked)
    for name in (name for name in formulas if name not in methods and asked == "auto"):
        with suppress(Unfit):
            return by_formula(name)
    name, model = _first_that_fits(
        scenario, 0, BUDGET, lambda n: asked not in methods or n == asked
    )
    exact = name not in network.approximate
    if not scenario.has_objective:
        return Solution(name, exact, brief.start, model(brief.start))
    if name in formulas and asked != "gradient":
        with suppress(Unfit):
            return by_formula(name)
    problem, step = (
        _problem(scenario, 0, model),
        None if brief.adjustments else scenario.schedule.step,
    )
    guess = first_guess(scenario, 0)
    best = None if asked == "gradient" else scenario.aim(0).minimise(problem, model, guess)
    best = best or gradient_scheme(problem, brief.start, step, scenario.stop.epochs or 20_000)
    label = "gradient" if asked == "gradient" else name
    r = best.r + level(scenario, best.r)
    return Solution(label, exact, r, model(r), best.steps, best.arrived)


def first_guess(scenario: Scenario, stage: int) -> Floats:
    brief, aims = scenario.brief, scenario.aims(stage)
    return (
        np.clip(scenario.network.first_guess(aims), brief.domain.low, brief.domain.high)
        if aims
        else brief.start
    )


def level(scenario: Scenario, r: Floats) -> float:
    """What to add to every r, where that is free: their mean goes back to that of the start."""
    brief = scenario.brief
    if not scenario.network.is_scale_free or scenario.aim(0).targets is None:
        return 0.0
    return float(
        np.clip(
            (brief.start - r).mean(), (brief.domain.low - r).max(), (brief.domain.high - r).min()
        )
    )


def _problem(scenario: Scenario, stage: int, model: Model) -> Problem:
    brief, aim = scenario.brief, scenario.aim(stage)
    _, objective, on = brief.goals[stage]
    hessian = None if aim.targets is None else scenario.network.hessian()
    return Problem(
        lambda r: on * gradient_of(objective, model(r), r),
        scale=aim.exact_scale, domain=brief.domain, hessian=hessian,
    )  # fmt: skip


def cheap_model(scenario: Scenario, stage: int, exact: bool = True) -> Model | None:
    """One that costs little beside a run. A medium of the user's own obeys none."""
    barred = scenario.network.approximate if exact else ()
    with suppress(Unfit):
        if scenario.plugins.medium is None:
            return _first_that_fits(scenario, stage, _CHEAP, lambda name: name not in barred)[1]
    return None


def cheap_optimum(
    scenario: Scenario, stage: int, model: Model, near: Floats, deadline: float = math.inf
) -> Floats | None:
    """Without a deadline the limit is on work, so that a busy machine gives the same result."""
    evaluations = count()

    def rationed(r: Floats) -> Reading:
        require_affordable(next(evaluations), _MOST_EVALUATIONS)
        require_affordable(time.monotonic(), deadline)
        return model(r)

    if scenario.network.simplex:  # there may be many best splits
        return None
    with suppress(Unfit):
        require_affordable(scenario.network.least_cells(), _CHEAP)
        best = scenario.aim(stage).minimise(_problem(scenario, stage, rationed), rationed, near)
        return best.r + level(scenario, best.r) if best and best.arrived else None
    return None


def short_of_target(scenario: Scenario, stage: int, reading: Reading, best: Floats) -> Flags:
    """Who misses a target even at the best r within the bounds."""
    brief = scenario.brief
    _, objective, tuning = brief.goals[stage]
    if not brief.promise.has_targets:
        return np.zeros(len(tuning), bool)
    on_bound = worst((best <= brief.domain.low) | (best >= brief.domain.high))
    exact = Exact(reading, best, objective, brief.domain, Question(1e-6))
    return tuning & on_bound & brief.promise.is_broken(exact)
