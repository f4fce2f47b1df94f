"""The numbers that a result has for each agent."""

import numpy as np

from prodform.analysis.veto import Calculation
from prodform.base.arrays import Array
from prodform.config.scenario import Scenario
from prodform.problem.outputs import EndState


def columns_of(
    scenario: Scenario, stage: int, end: EndState, exact: Calculation | None
) -> dict[str, Array]:
    """Return the columns of agents.csv, in order, for a task that ended in this stage."""
    problem, brief, idle = scenario.problem, scenario.brief, scenario.idle[stage]
    found = end.found
    unknown = np.full(len(problem), np.nan)
    has_aim = brief.goals[stage].tuning | idle  # and is neither fixed nor switched off
    reports_blocking = not scenario.traits.exclusive  # a link measures it only for its estimator
    columns: dict[str, Array] = {
        "r": found.r,
        "rate": end.rate,
        "target": np.where(idle, 0, np.where(brief.fixed, np.nan, found.target)),
        "occupancy": found.occupancy,
        "ci95": found.ci95,
        "blocking": found.blocking if reports_blocking else unknown,
        "at_bound": found.at_bound & ~idle,
        "error": np.where(has_aim, found.error, np.nan) if scenario.has_objective else unknown,
    }
    if (offered := scenario.offered(stage)) is not None:
        columns["lost"] = 1 - found.occupancy / np.where(offered > 0, offered, np.nan)
    if scenario.admission:
        offer = problem.agents.offer("objective.admission")
        columns["admission"] = np.minimum(np.exp(found.r) / offer, 1)
    if exact is not None:
        columns["exact_occupancy"] = exact.occupancy
        if exact.best_r is not None:
            columns["exact_r"] = np.where(brief.goals[stage].tuning, exact.best_r, np.nan)
    if reports_blocking and np.isfinite(found.blocking).any():
        columns["blocking_ci95"] = found.blocking_ci95
    for name, measured in found.measurements.items():
        if name not in problem.outputs.working_measurements:
            columns[name] = measured.mean
            columns[f"{name}_ci95"] = measured.ci95
    columns |= problem.outputs.columns(end)
    for name, goals in scenario.aim(stage).columns().items():
        columns[name] = np.where(brief.goals[stage].tuning, goals, np.nan)
    return columns
