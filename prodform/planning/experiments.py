"""Simulations and calculations at held rates, on the way to another result."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from prodform.analysis.optimum import cheap_model, solution
from prodform.base.arrays import Floats
from prodform.base.notes import Caution, Notes, ignore
from prodform.config.scenario import Scenario
from prodform.coordinator.clocks import Batches, Unbroken
from prodform.medium.protocol import Conditions
from prodform.objectives.kind import ObjectiveKind
from prodform.presenting.record import Record
from prodform.results import assemble
from prodform.runtime.checkpoint import Snapshot
from prodform.runtime.loop import Run
from prodform.runtime.placement import Placement
from prodform.topology.networks import Named

_SHORTEST = 300  # holding times or sweeps
_HERE = Placement("none")


@dataclass(frozen=True)
class HeldScenario:
    """The `Experiment` of `prodform/problem/lab.py`: a scenario whose agents only measure."""

    scenario: Scenario

    @property
    def unit(self) -> float:
        """A typical holding time, on the engine's clock."""
        return self.scenario.unit

    def time_to_see(self, chance: float) -> float:
        """Return how long it takes to measure a share of time that is as small as this."""
        scenario = self.scenario
        rates = np.exp(scenario.brief.start) / scenario.holding
        return scenario.engine.trial_length(chance, rates, scenario.brief.event_duration)

    def reseeded(self, offset: int) -> Self:
        """Return the same experiment with another seed."""
        physics = replace(self.scenario.physics, seed=self.scenario.physics.seed + offset)
        return type(self)(replace(self.scenario, physics=physics))

    def measured(
        self, duration: float, unbroken: bool = False, placement: Placement = _HERE
    ) -> Record:
        """Simulate it for at least this long. If `unbroken`, it is never restarted."""
        scenario, notes = self.scenario, Notes((), ignore)
        duration = math.ceil(max(duration / self.unit, _SHORTEST)) * self.unit
        batches = Unbroken if unbroken else Batches
        clock = batches(duration, self.unit, [], len(scenario.network))
        run = Run(scenario, clock, placement, Snapshot({}, clock.state()), notes)
        return assemble.of_run(scenario, run.complete(), "simulate", notes, calculate=False)

    def is_cheap_to_calculate(self) -> bool:
        """Return whether an exact method would cost little beside a run."""
        return cheap_model(self.scenario, 0) is not None

    def calculated(self, method: str) -> Record:
        """Calculate it."""
        found = solution(self.scenario, method)
        return assemble.of_solution(self.scenario, found, 0, Notes((), ignore))


@dataclass
class StageLab:
    """The `Lab` of `prodform/problem/lab.py`: one stage of a task's scenario."""

    scenario: Scenario
    stage: int
    notes: Notes

    @property
    def aim(self) -> ObjectiveKind:
        """The objective."""
        return self.scenario.aim(self.stage)

    @property
    def now(self) -> Conditions:
        """The conditions of the stage."""
        return self.scenario.physics.history[self.stage]

    def given_r(self) -> Floats:
        """Return the r of `agents.start`, or else of the network as it is given."""
        return self.scenario.fixed_r()

    def experiment(self, network: Named | None = None, r: Floats | None = None) -> HeldScenario:
        """Return the stage for all time, with fixed agents at their start and the others at r."""
        frozen, brief = self.scenario.frozen_at(self.stage, network), self.scenario.brief
        r = frozen.fixed_r() if r is None else r
        return HeldScenario(frozen.held_at(np.where(brief.fixed, brief.start, r)))


def with_baseline(scenario: Scenario, record: Record, notes: Notes) -> Record:
    """Add how things were before, in the stage that the task ended in, if the kind says that."""
    if not (scenario.problem.baseline and scenario.has_objective):
        return record
    stage = sum(at < record.summary["time"] for at in scenario.changes)
    record = scenario.problem.baseline.compared(record, StageLab(scenario, stage, notes))
    if setback := record.presenter.setback(record):
        notes.add(Caution(f"this is worse than before: {setback}"))
    return record
