"""Blocking at fixed loads, on the way to another result."""

import math
from dataclasses import replace

import numpy as np

from prodform.analysis.optimum import solution
from prodform.base.arrays import Floats
from prodform.base.notes import Caution, Notes, ignore
from prodform.config.scenario import Scenario
from prodform.coordinator.clocks import Batches
from prodform.errors import listing
from prodform.presenting.record import Record
from prodform.results import assemble
from prodform.runtime.checkpoint import Snapshot
from prodform.runtime.loop import Run
from prodform.runtime.placement import Placement

_SHORTEST = 300  # holding times or sweeps


def measured(
    held: Scenario, duration: float, placement: Placement, batches: type[Batches] = Batches
) -> Record:
    """Simulate a scenario whose rates are held, for at least this long."""
    duration = math.ceil(max(duration / held.unit, _SHORTEST)) * held.unit
    clock, notes = batches(duration, held.unit, [], len(held.network)), Notes((), ignore)
    run = Run(held, clock, placement, Snapshot({}, clock.state()), notes)
    return assemble.of_run(held, run.complete(), "simulate", notes, calculate=False)


def calculated(held: Scenario, method: str) -> Record:
    """Calculate a scenario whose rates are held."""
    return assemble.of_solution(held, solution(held, method), 0, Notes((), ignore))


def with_goals(
    scenario: Scenario, record: Record, notes: Notes, blocking: Floats | None = None
) -> Record:
    """Add each class's goal for blocking, and name those whose blocking, or this one, passes it."""
    if (goals := scenario.aim(0).goals) is None:
        return record
    excess = (record.columns["blocking"] if blocking is None else blocking) / goals
    above = [record.names[k] for k in np.argsort(-excess, kind="stable") if excess[k] > 1 + 1e-9]
    if above:
        notes.add(Caution(f"these classes block more than their goal: {listing(above)}"))
    summary = record.summary.copy()
    summary["above_goal"] = above
    columns = record.columns | {"goal": np.where(goals < 1, goals, np.nan)}
    return replace(record, columns=columns, summary=summary)
