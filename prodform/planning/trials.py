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
from prodform.results import assemble
from prodform.results.record import Record
from prodform.runtime.checkpoint import Snapshot
from prodform.runtime.loop import Run
from prodform.runtime.placement import Placement

_SHORTEST = 300  # holding times or sweeps


def measured(held: Scenario, duration: float, placement: Placement) -> Record:
    duration = math.ceil(max(duration / held.unit, _SHORTEST)) * held.unit
    clock, notes = Batches(duration, held.unit, [], len(held.network)), Notes((), ignore)
    run = Run(held, clock, placement, Snapshot({}, clock.state()), notes)
    return assemble.of_run(held, run.complete(), "simulate", notes, calculate=False)


def calculated(held: Scenario, method: str) -> Record:
    return assemble.of_solution(held, solution(held, method), 0, Notes((), ignore))


def with_goals(
    scenario: Scenario, record: Record, notes: Notes, doubt: Floats | float = 0.0
) -> Record:
    """A class is above its goal only if it is so by more than `doubt`."""
    if (goals := scenario.aim(0).goals) is None:
        return record
    excess = (record.columns["blocking"] - doubt) / goals
    above = [record.names[k] for k in np.argsort(-excess, kind="stable") if excess[k] > 1 + 1e-9]
    if above:
        notes.add(Caution(f"these classes block more than their goal: {listing(above)}"))
    columns = record.columns | {"goal": np.where(goals < 1, goals, np.nan)}
    return replace(record, columns=columns, summary=record.summary | {"above_goal": above})
