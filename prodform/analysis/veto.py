"""The last defence: an exact calculation, where one is cheap, overrules what was measured."""

from statistics import NormalDist

import numpy as np

from prodform.agents.findings import Z95, Findings
from prodform.agents.promises.promise import Exact
from prodform.agents.promises.root import RootPromise
from prodform.base.arrays import Flags, Floats
from prodform.config.scenario import Scenario
from prodform.exact.model import Model

_MOST_PROBED = 200  # agents, at two calculations each
_STANDARD_ERRORS = 2 * NormalDist().inv_cdf(1 - 1e-6)  # doubled, as few batches give heavy tails


def promise_broken(
    scenario: Scenario, stage: int, model: Model, r: Floats, best: Floats | None
) -> Flags:
    """Return the agents for which `converged` at r would be false. `best` is the optimum."""
    promise, domain, question = scenario.brief.promise, scenario.brief.domain, scenario.question
    _, objective, tuning = scenario.brief.goals[stage]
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
    """Further from the truth than any bad luck explains."""
    leeway = _STANDARD_ERRORS * found.ci95 / Z95 + 1e-9 * (np.abs(exact) + 1e-100)
    refuted: Flags = np.abs(found.occupancy - exact) > leeway
    return refuted
