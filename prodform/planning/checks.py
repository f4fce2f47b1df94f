"""The simulations that check a plan: of the network itself, and of each failure to survive."""

import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from prodform.agents.findings import Z95
from prodform.base import machine
from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.config.scenario import Scenario
from prodform.errors import counted
from prodform.objectives.planner import ROOMY, Blocking
from prodform.planning.trials import measured
from prodform.presenting.record import Record
from prodform.runtime.connection import connected
from prodform.runtime.jobs import on_ray
from prodform.runtime.placement import Placement

# Most failures leave every class far below its goal, which a short simulation can show.
_SHARES_OF_LENGTH = 1 / 12, 1 / 3, 1
_SECONDS_BETWEEN_REPORTS = 3.0


def _with_seed(scenario: Scenario, trial: int, case: int = 0, stage: int = 0) -> Scenario:
    """Each has its own, far from any that a user would choose for a second opinion."""
    seed = scenario.physics.seed + (trial << 64) + (case << 96) + (stage << 128)
    return replace(scenario, physics=replace(scenario.physics, seed=seed))


def _blocking_in(record: Record) -> Floats:
    return np.array([record.columns["blocking"], record.columns["blocking_ci95"] / Z95])


def _failure_checked(held: Scenario, goals: Floats, length: float, trial: int, case: int) -> Floats:
    for stage, share in enumerate(_SHARES_OF_LENGTH):
        fresh = _with_seed(held, trial, case, stage)
        mean, error = found = _blocking_in(measured(fresh, share * length, Placement("none")))
        if (mean + ROOMY * error <= goals)[goals < 1].all():
            break
    return found


def _in_threads(jobs: dict[int, Callable[[], Floats]]) -> Iterator[tuple[int, Floats]]:
    """The kernels release Python's lock, so threads do use all cores."""
    pool = ThreadPoolExecutor(machine.cores())
    try:
        numbers = {pool.submit(job): number for number, job in jobs.items()}
        yield from ((numbers[done], done.result()) for done in as_completed(numbers))
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass
class Checks:
    """Makes the trials of a search, and keeps what they found.

    A search depends on nothing but its trials. So it is resumed by doing it again, with those that
    are `known` looked up.
    """

    scenario: Scenario
    goals: Floats
    placement: Placement
    stack: ExitStack  # which keeps Ray running between the trials
    tell: Callable[[str], object]
    save: Callable[[State], None]
    known: State = field(default_factory=dict)
    _trials: list[Any] = field(default_factory=list)  # the network of each
    _records: dict[int, Record] = field(default_factory=dict)

    def held(self, network: Any) -> Scenario:
        """Return the scenario that only measures this network, at the loads that are given."""
        return self.scenario.frozen_at(0, network).held_at(self._r)

    def __post_init__(self) -> None:
        self._r = self.scenario.fixed_r()

    def _length(self, held: Scenario) -> float:
        rates = np.exp(self._r) / held.holding
        return held.engine.trial_length(self.goals.min(), rates, held.brief.event_duration)

    def record_of(self, network: Any) -> Record:
        """Return the record of the trial that this network had."""
        trial = self._trials.index(network) + 1
        if trial not in self._records:
            if not self._records and self.placement.actors != "none":
                self.stack.enter_context(connected(self.placement.address))
            held = _with_seed(self.held(network), trial)
            self._records[trial] = measured(held, self._length(held), self.placement)
        return self._records[trial]

    def trial(self, cases: Sequence[Any]) -> Blocking:
        """Simulate the network, and then its failures with one on each core."""
        self._trials.append(cases[0])
        trial = len(self._trials)
        plan = hashlib.sha256(cases[0].capacity.tobytes()).hexdigest()[:12]
        keys = [f"trial{trial}.{plan}.{case}" for case in range(len(cases))]
        if keys[0] not in self.known:
            self.known[keys[0]] = _blocking_in(self.record_of(cases[0]))
        jobs: dict[int, Callable[[], Floats]] = {}
        for case in (case for case, key in enumerate(keys) if key not in self.known):
            held, goals = self.held(cases[case]), np.where(cases[case].cut_off, 1, self.goals)
            jobs[case] = partial(_failure_checked, held, goals, self._length(held), trial, case)

        due, failures = time.monotonic(), len(cases) - 1
        try:
            for done, (case, found) in enumerate(self._answers(jobs), failures - len(jobs) + 1):
                self.known[keys[case]] = found
                if time.monotonic() >= due:
                    self.save(self.known)
                    self.tell(f"plan {trial}: simulated {done:,} of {counted(failures, 'failure')}")
                    due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
        finally:
            self.save(self.known)
        return Blocking(*np.stack([self.known[key] for key in keys], axis=1))

    def _answers(self, jobs: dict[int, Callable[[], Floats]]) -> Iterator[tuple[int, Floats]]:
        if self.placement.actors == "none" or not jobs:
            yield from _in_threads(jobs)
            return
        for case, answer in on_ray(jobs, self.placement, self.tell, "simulation"):
            if isinstance(answer, Exception):
                raise answer
            yield case, answer
