"""A planner's search, from its scenario to its record."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from prodform.base import machine
from prodform.base.background import signs_of_life
from prodform.base.files import write_text
from prodform.base.notes import Notes
from prodform.base.state import State
from prodform.config.identity import identity
from prodform.config.scenario import Scenario
from prodform.errors import InputError
from prodform.planning.experiments import HeldScenario, StageLab
from prodform.presenting.record import Record
from prodform.problem.lab import Answer, Experiment
from prodform.results import assemble, folder, verdict
from prodform.runtime import checkpoint
from prodform.runtime.connection import connected
from prodform.runtime.jobs import on_ray
from prodform.runtime.placement import Placement


@dataclass
class PlacedLab(StageLab):
    """The `SearchLab` of `prodform/problem/lab.py`: it has the task's cores and its folder."""

    placement: Placement
    stack: ExitStack  # which keeps Ray running between the simulations
    out: Path | None
    digests: dict[str, str]
    saved: State = field(default_factory=dict)
    _is_connected: bool = False

    def save(self) -> None:
        """Write `saved` into the checkpoint."""
        if self.out:
            checkpoint.save(self.out, checkpoint.Snapshot(self.saved, {}), self.digests)

    def measured_in_place(self, experiment: Experiment, duration: float) -> Record:
        """Simulate an experiment on the actors and shards that the task was given."""
        assert isinstance(experiment, HeldScenario)
        if self.placement.actors != "none" and not self._is_connected:
            self.stack.enter_context(connected(self.placement.address))
            self._is_connected = True
        return experiment.measured(duration, placement=self.placement)

    def side_by_side(self, jobs: dict[int, Callable[[], Answer]]) -> Iterator[tuple[int, Answer]]:
        """Do a job on each core, and yield each one's number and answer as it ends."""
        if self.placement.actors == "none" or not jobs:
            yield from _in_threads(jobs)
            return
        for number, answer in on_ray(jobs, self.placement, self.notes.tell, "simulation"):
            if isinstance(answer, Exception):
                raise answer
            yield number, answer


def _in_threads(jobs: dict[int, Callable[[], Answer]]) -> Iterator[tuple[int, Answer]]:
    """The kernels release Python's lock, so threads do use all cores."""
    pool = ThreadPoolExecutor(machine.cores())
    try:
        numbers = {pool.submit(job): number for number, job in jobs.items()}
        yield from ((numbers[done], done.result()) for done in as_completed(numbers))
    finally:
        pool.shutdown(cancel_futures=True)


def searched(
    scenario: Scenario, method: str, placement: Placement, notes: Notes, out: Path | None,
    resume: bool,
) -> Record:  # fmt: skip
    """Return the record of the network that the kind's planner finds."""
    began, planner = time.perf_counter(), scenario.problem.planner
    assert planner, "a kind that takes a planned objective has a planner"
    digests = identity(scenario) if out else {}
    with ExitStack() as stack, signs_of_life(notes, "searching for a plan"):
        lab = PlacedLab(scenario, 0, notes, placement, stack, out, digests)
        if out and resume:
            lab.saved = _saved_in(out, digests, notes)
        elif out:
            lab.save()
            write_text(out / folder.SCENARIO, assemble.scenario_text(scenario))
        record, unmet = planner.search(lab, method)

    # The record is that of one experiment, and must now speak of the whole search.
    of_the_search = {
        "status": verdict.of_search(unmet),
        "command": "solve",
        "seed": scenario.physics.seed,
        "seconds": time.perf_counter() - began,
        "notes": notes.written,
    }
    text = partial(assemble.scenario_text, scenario)
    return replace(record.extended(of_the_search), history={}, scenario=text)


def _saved_in(out: Path, digests: dict[str, str], notes: Notes) -> State:
    try:
        return checkpoint.load(out, digests, notes).arrays
    except checkpoint.Mismatch as error:
        raise InputError(f"{error}; repeat the call that began it, or use a new folder") from None
