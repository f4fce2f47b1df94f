"""The last defence: an exact calculation, where one is cheap, overrules what was measured."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from prodform.agents.findings import Z95, Findings
from prodform.agents.promises.promise import Exact
from prodform.analysis.optimum import cheap_model, cheap_optimum, short_of_target
from prodform.base.arrays import Flags, Floats
from prodform.config.scenario import Scenario
from prodform.exact.model import Model
from prodform.messages.reading import MissingMeasurement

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
        scenario.brief.goals[stage].objective.gradient(reading, r)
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
    brief = scenario.brief
    _, objective, tuning = brief.goals[exact.stage]
    at_r = Exact(exact.model(r), r, objective, brief.domain, scenario.question)
    broken = brief.promise.is_refuted(at_r, tuning, exact.model, exact.best_r)
    if scenario.admission and not broken.any():  # even a narrow miss, so that `check` agrees
        return exact.out_of_reach, "cannot reach their targets with the load on offer"
    return broken, "are outside the tolerance at these rates"


def intervals_refuted(found: Findings, exact: Floats) -> Flags:
    """Return the agents whose occupancy is further from the truth than any bad luck explains."""
    leeway = _STANDARD_ERRORS * found.ci95 / Z95 + 1e-9 * (np.abs(exact) + 1e-100)
    refuted: Flags = np.abs(found.occupancy - exact) > leeway
    return refuted
