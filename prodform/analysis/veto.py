"""The last defence: an exact calculation, where one is cheap, overrules what was measured."""

from statistics import NormalDist

import numpy as np

from prodform.agents.brief import beyond_tolerance
from prodform.agents.judge import Z95, Findings
from prodform.agents.split import worst
from prodform.base.arrays import Flags, Floats
from prodform.config.scenario import Scenario
from prodform.exact.model import Model

_MOST_PROBED = 200  # agents, at two calculations each
_STANDARD_ERRORS = 2 * NormalDist().inv_cdf(1 - 1e-6)  # doubled, as few batches give heavy tails


def promise_broken(
    scenario: Scenario, stage: int, model: Model, r: Floats, best: Floats | None
) -> Flags:
    """The agents for which `converged` at r would be false."""
    brief, question = scenario.brief, scenario.question
    _, objective, on = brief.goals[stage]
    if not brief.probes:
        reading = model(r)
        gradient, slack = objective.gradient(reading, r), 1e-3 * objective.reach(r)
        pressing = np.where(gradient > 0, r <= brief.low + slack, r >= brief.high - slack)
        excused = worst(pressing) & (brief.promise == "gradient")
        return on & beyond_tolerance(objective, reading, r, question) & ~excused
    low, high = brief.ends(r, question)
    if best is not None:
        return (best < low) | (best > high)
    broken = np.zeros(len(r), bool)
    for agent in np.flatnonzero(on)[:_MOST_PROBED]:
        for end, bound, inwards in ((low, brief.low, -1), (high, brief.high, 1)):
            there = np.where(np.arange(len(r)) == agent, end, r)
            outwards = inwards * objective.gradient(model(there), there)[agent] < 0
            broken[agent] |= outwards and end[agent] != bound[agent]
    return broken


def intervals_refuted(found: Findings, exact: Floats) -> Flags:
    """Further from the truth than any bad luck explains."""
    leeway = _STANDARD_ERRORS * found.ci95 / Z95 + 1e-9 * (np.abs(exact) + 1e-100)
    refuted: Flags = np.abs(found.occupancy - exact) > leeway
    return refuted
