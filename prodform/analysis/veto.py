"""The last defence: an exact calculation, where one is cheap, overrules what was measured."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from prodform.agents.findings import Z95, Findings
from prodform.agents.objective import gradient_of
from prodform.agents.promises.promise import Exact
from prodform.agents.promises.root import RootPromise
from prodform.analysis.optimum import cheap_model, cheap_optimum, short_of_target
from prodform.base.arrays import Flags, Floats
from prodform.config.scenario import Scenario
from prodform.exact.model import Model
from prodform.messages.reading import MissingMeasurement

_MOST_PROBED = 200  # agents, at two calculations each
_STANDARD_ERRORS = 2 * NormalDist().inv_cdf(1 - 1e-6)  # doubled, as few batches give heavy tails


class Calculation(NamedTuple):
    """What an exact method says of the rates that a run ended at."""

    stage: int
    model: Model
    occupancy: Floats  # at those rates
    best_r: Floats | None  # the optimum, where that is cheap too
    out_of_reach: Flags  # the agents that miss their target even at the optimum


def calculation_at(scenario: Scenario, stage: int, r: Floats) -> Calculation | None:
    """Return the calculation at r, or None if it would cost much beside the run."""
    if (model := cheap_model(scenario, stage)) is None:
        return None
    reading = model(r)
    try:
        gradient_of(scenario.brief.goals[stage].objective, reading, r)
    except MissingMeasurement:  # the simulator measures something that no formula gives
        return None
    occupancy = reading.occupancy * scenario.active(stage)
    best = cheap_optimum(scenario, stage, model, r)
    out_of_reach = np.zeros(len(occupancy), bool)
    if best is not None:
        out_of_reach = short_of_target(scenario, stage, model(best), best)
    return Calculation(stage, model, occupancy, best, out_of_reach)


def refutation(scenario: Scenario, exact: Calculation, r: Floats) -> tuple[Flags, str]:
    """Return the agents that the calculation holds against `converged` at r, and their fault."""
    broken = _promise_broken(scenario, exact, r)
    if scenario.admission and not broken.any():  # even a narrow miss, so that `check` agrees
        return exact.out_of_reach, "cannot reach their targets with the load on offer"
    return broken, "are outside the tolerance at these rates"


def _promise_broken(scenario: Scenario, exact: Calculation, r: Floats) -> Flags:
    model, best = exact.model, exact.best_r
    promise, domain, question = scenario.brief.promise, scenario.brief.domain, scenario.question
    _, objective, tuning = scenario.brief.goals[exact.stage]
    if not isinstance(promise, RootPromise):
        return tuning & promise.is_broken(Exact(model(r), r, objective, domain, question))
    lower, upper = promise.ends(r, question, domain)
    if best is not None:
        return (best < lower) | (best > upper)

    def gradient_at(agent: int, end: Floats) -> float:
        there = np.where(np.arange(len(r)) == agent, end, r)
        return float(objective.gradient(model(there), there)[agent])

    broken = np.zeros(len(r), bool)
    for agent in np.flatnonzero(tuning)[:_MOST_PROBED].tolist():
        root_is_below = lower[agent] != domain.low[agent] and gradient_at(agent, lower) > 0
        root_is_above = upper[agent] != domain.high[agent] and gradient_at(agent, upper) < 0
        broken[agent] = root_is_below or root_is_above
    return broken


def intervals_refuted(found: Findings, exact: Floats) -> Flags:
    """Return the agents whose occupancy is further from the truth than any bad luck explains."""
    leeway = _STANDARD_ERRORS * found.ci95 / Z95 + 1e-9 * (np.abs(exact) + 1e-100)
    refuted: Flags = np.abs(found.occupancy - exact) > leeway
    return refuted
