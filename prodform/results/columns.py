"""The numbers that a result has for each agent."""

import numpy as np

from prodform.agents.findings import Findings
from prodform.analysis.veto import Calculation
from prodform.base.arrays import Array
from prodform.config.scenario import Scenario
from prodform.network.load import OfferedLoad
from prodform.network.reporting import Reported


def columns_of(
    scenario: Scenario, stage: int, found: Findings, exact: Calculation | None
) -> dict[str, Array]:
    """Return the columns of agents.csv, in order, for a task that ended in this stage."""
    network, brief, idle = scenario.network, scenario.brief, scenario.idle[stage]
    rate = np.where(idle, 0, network.traits.rate(found.r, scenario.holding))
    unknown = np.full(len(network), np.nan)
    reports_blocking = not network.traits.exclusive  # a link measures it only for its estimator
    columns: dict[str, Array] = {
        "r": found.r,
        "rate": rate,
        "target": np.where(idle, 0, np.where(brief.fixed, np.nan, found.target)),
        "occupancy": found.occupancy,
        "ci95": found.ci95,
        "blocking": found.blocking if reports_blocking else unknown,
        "at_bound": found.at_bound & ~idle,
        "error": np.where(brief.fixed, np.nan, found.error) if scenario.has_objective else unknown,
    }
    if (offered := scenario.offered(stage)) is not None:
        columns["lost"] = 1 - found.occupancy / np.where(offered > 0, offered, np.nan)
    if scenario.admission and isinstance(network, OfferedLoad):
        columns["admission"] = np.minimum(np.exp(found.r) / network.offer(), 1)
    if exact is not None:
        columns["exact_occupancy"] = exact.occupancy
        if exact.best_r is not None:
            columns["exact_r"] = np.where(brief.goals[stage].tuning, exact.best_r, np.nan)
    if reports_blocking and np.isfinite(found.blocking).any():
        columns["blocking_ci95"] = found.blocking_ci95
    left_out = network.working_measurements if isinstance(network, Reported) else ()
    for name, measured in found.measurements.items():
        if name not in left_out:
            columns[name] = measured.mean
            columns[f"{name}_ci95"] = measured.ci95
    if isinstance(network, Reported):
        columns |= network.columns(found, scenario.holding, rate)
    for name, goals in scenario.aim(stage).columns().items():
        columns[name] = np.where(brief.goals[stage].tuning, goals, np.nan)
    return columns


def blocking_of_all_calls(
    scenario: Scenario, stage: int, columns: dict[str, Array]
) -> dict[str, float]:
    """Return each column of blocking, averaged over the classes by their calls per unit of time."""
    calls = np.exp(np.minimum(columns["r"], 100)) * scenario.physics.history[stage].base_rate
    return {
        name: float(np.average(columns[name], weights=calls + 1e-300))
        for name in ("blocking", "blocking_before", "blocking_congested")
        if name in columns and np.isfinite(columns[name]).all()
    }
