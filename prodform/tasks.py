"""The three tasks, from a checked scenario to a record. The API and the commands both end here."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from prodform.analysis.optimum import solution
from prodform.analysis.targets import assess, near_zero
from prodform.base.arrays import Floats
from prodform.base.files import write_text
from prodform.base.notes import Caution, Notes, ignore
from prodform.config import unused
from prodform.config.assembly import on_network, planned_ahead
from prodform.config.identity import conduct, identity
from prodform.config.rehearsal import rule_digest
from prodform.config.scenario import Scenario
from prodform.coordinator.clocks import FEWEST_PERIODS, Batches
from prodform.coordinator.coordinator import Coordinator
from prodform.errors import InputError, amount, bad_value, within
from prodform.hints import Hints
from prodform.medium.protocol import LARGEST_R
from prodform.planning.experiments import StageLab, with_baseline
from prodform.planning.search import searched
from prodform.presenting.record import Record
from prodform.report import drawing
from prodform.results import assemble, folder
from prodform.resuming import taken_up
from prodform.runtime import checkpoint
from prodform.runtime.checkpoint import Snapshot
from prodform.runtime.loop import Progress, Run
from prodform.runtime.placement import Placement
from prodform.runtime.sizing import sized

Watcher = Callable[[Progress], None]
Teller = Callable[[str], None]  # hears each note that the task adds to the scenario's own
_FEASIBILITY_SECONDS = 3.0
_HERE = Placement("none")


def require_solvable(scenario: Scenario, force: bool) -> None:
    """Refuse a scenario with no objective, or unless forced, with infeasible targets."""
    scenario.require_objective()
    if not force and scenario.engine.follows_the_network:
        verdict = assess(planned_ahead(scenario), _FEASIBILITY_SECONDS)
        if verdict.feasible is False:
            what = scenario.aim(0).noun
            raise InputError(
                f"{scenario.name}: the {what} are infeasible: {verdict.reason}, or use --force"
            )


@contextmanager
def _writing(
    out: Path | None, resume: bool = False, while_drawing: Callable[[], object] = tuple
) -> Iterator[Callable[[Record], Record]]:
    """Claim the folder before any work is done, and yield the function that fills it."""
    if resume and (out is None or not out.is_dir()):
        raise InputError("to resume, give the folder of the earlier run with --out")
    if out is None:
        yield lambda record: record
        return
    with folder.claimed(out, may_hold_files=resume):
        yield partial(fill_folder, out=out, while_drawing=while_drawing)


def fill_folder(record: Record, out: Path, while_drawing: Callable[[], object] = tuple) -> Record:
    """Write a result and its report into a folder that has been claimed."""
    images = drawing.begin(record)
    from prodform.report.page import write_report

    folder.store(record, out)
    while_drawing()
    write_report(record, out, images)
    return replace(record, folder=out)


def tune(
    scenario: Scenario, placement: Placement, out: Path | None = None, resume: bool = False,
    watch: Watcher = ignore, tell: Teller = ignore, veto: bool = True,
    is_called_off: Callable[[], bool] = lambda: False,
) -> Record:  # fmt: skip
    """Tune the rates online. Without the `veto`, the status is that of the stopping rule alone."""
    if scenario.aim(0).is_planned:
        return calculate(scenario, False, "auto", out, tell, placement, resume)
    stored = out / folder.SCENARIO if out and resume else None
    scenario = sized(planned_ahead(scenario), placement, stored)
    scenario.require_room()
    stop, notes = scenario.stop, Notes(scenario.notes, tell)
    clock = Coordinator(
        scenario.schedule, stop, voters=len(scenario.network), changes=scenario.changes,
        patience=scenario.patience, unit=scenario.unit, probes=scenario.brief.promise.probes,
        scouts=scenario.scouts,
    )  # fmt: skip
    notes.add(*near_zero(scenario), *_unreached(scenario, stop.time or math.inf))
    hints = Hints(scenario, notes)

    def watching(progress: Progress) -> None:
        hints.watch(progress)
        watch(progress)

    run = Run(scenario, clock, placement, Snapshot({}, clock.state()), notes, watch=watching)
    run.is_called_off = is_called_off
    # Leaving Ray is a quarter of a second of waiting, in which the figures can be drawn.
    with ExitStack() as ray, _writing(out, resume, while_drawing=ray.close) as fill:
        if out is not None:
            digests, run.meanwhile = identity(scenario), drawing.prepare
            run.save = lambda snapshot: checkpoint.save(out, snapshot, digests)
            if resume:
                run.snapshot = taken_up(out, scenario, digests, clock, notes)
            else:
                rule = rule_digest(scenario.brief)
                run.snapshot = run.snapshot._replace(conduct=conduct(scenario), rule=rule)
                run.begin = lambda: _open_folder(run, out)
        run.seconds_allowed = run.snapshot.seconds + (stop.seconds or math.inf)
        record = assemble.of_run(scenario, run.complete(ray), "run", notes, veto)
        return fill(with_baseline(scenario, record, notes))


def _unreached(scenario: Scenario, end: float) -> Iterator[str]:
    for at in [at for at in scenario.changes if at >= end][:1]:
        yield Caution(f"the time ends at {amount(end)}, before the change at {amount(at)}")
    yield from scenario.engine.cautions(scenario.physics)
    yield from unused.changes_ignored(
        scenario.settings, scenario.problem.medium.changes.elsewhere, "model"
    )
    yield from unused.warnings_of(
        {**scenario.engine.unused_keys(), **unused.BY_RUNS}, scenario.overrides
    )


def _open_folder(run: Run, out: Path) -> None:
    run.save(run.snapshot)
    write_text(out / folder.SCENARIO, assemble.scenario_text(run.scenario))


def taken_from(scenario: Scenario, result: Path | Mapping[str, Any]) -> tuple[Scenario, Floats]:
    """Return the scenario with whatever an earlier result planned, and that result's r."""
    planner = scenario.problem.planner
    with within("rates"):
        summary = folder.read_summary(result) if isinstance(result, Path) else result
        shown_by = folder.presenter_of(summary)
        is_of_this_kind = any(each.name == shown_by.name for each in scenario.kind.presenters)
        if not is_of_this_kind and (why := shown_by.against_reuse()):
            raise InputError(why)
        network = planner.as_planned(summary) if planner else None
        r_in = scenario.problem.agents.r_in
        given = {str(agent["name"]): r_in(agent) for agent in summary["agents"]}
    if network is not None:
        scenario = on_network(scenario, network)
    return scenario, scenario.problem.agents.r_from("rates", given, scenario.roster)


def _unused_at_fixed_rates(keys: unused.Unused, scenario: Scenario) -> Iterator[str]:
    """Targets of 0 do have an effect."""
    used = {"objective.target", "objective.share"} if np.any(scenario.idle) else set()
    return unused.warnings_of(keys, scenario.overrides - used)


def measure(
    scenario: Scenario, duration: float, r: Floats | None, placement: Placement,
    out: Path | None = None, watch: Watcher = ignore, tell: Teller = ignore, veto: bool = True,
) -> Record:  # fmt: skip
    """Simulate for this long at r, or else at `agents.start`."""
    if not isinstance(duration, Real) or not duration > 0:
        raise bad_value("time", duration, "give a positive network time")
    scenario.engine.require_duration("time", duration, FEWEST_PERIODS)
    if r is not None and "agents.start" in scenario.overrides:
        raise InputError("give only one of rates and agents.start")
    scenario, notes = sized(scenario, placement), Notes(scenario.notes, tell)
    notes.add(
        *_unused_at_fixed_rates(unused.BY_SIMULATE, scenario), *_unreached(scenario, duration)
    )
    key = "agents.start" if r is None else "rates"
    if r is not None:  # so that the stored scenario repeats this measurement
        written = scenario.problem.agents.r_as_written(r)
        start = dict(zip(scenario.network.names, written, strict=True))
        agents = scenario.settings.get("agents", {}) | {"start": start}
        scenario = replace(scenario, settings=scenario.settings | {"agents": agents})
    r = scenario.fixed_r()
    if scenario.traits.activity:
        remedy = f"the simulator takes r up to {LARGEST_R:g}; `solve --fixed` takes any"
        scenario.roster.require(key, r, r <= LARGEST_R, remedy)
    scenario = scenario.held_at(np.array(r))
    if not 1e-9 <= duration / scenario.unit <= 1e15:
        raise bad_value("time", duration, "give a network time from 1e-9 to 1e15 holding times")
    scenario.require_room()
    clock = Batches(
        duration, scenario.unit, scenario.changes, len(scenario.network), scenario.scouts
    )
    run = Run(scenario, clock, placement, Snapshot({}, clock.state()), notes, watch=watch)
    with _writing(out) as fill:
        return fill(assemble.of_run(scenario, run.complete(), "simulate", notes, veto))


def calculate(
    scenario: Scenario, fixed: bool, method: str, out: Path | None = None, tell: Teller = ignore,
    placement: Placement = _HERE, resume: bool = False,
) -> Record:  # fmt: skip
    """Calculate the optimum or a plan, or if `fixed` the occupancies at `agents.start`.

    `placement` is for any simulations that check a plan.
    """
    notes, began, aim = Notes(scenario.notes, tell), time.perf_counter(), scenario.aim(0)
    if scenario.changes:
        notes.add(Caution("solve takes the network as it is before any change"))
    if aim.is_planned and not fixed:
        if any(change["at"] == 0 for change in scenario.settings.get("changes", [])):
            raise InputError(f"{scenario.name}: a plan takes no change at 0; put it in [network]")
        notes.add(*unused.warnings_of(unused.BY_PLANS, scenario.overrides))
        scenario = sized(scenario, placement, out / folder.SCENARIO if out and resume else None)
        with _writing(out, resume) as fill:
            return fill(searched(scenario, method, placement, notes, out, resume))
    if resume:
        raise InputError("of all calculations, only a search for capacities can be resumed")
    notes.add(
        *_unused_at_fixed_rates(unused.BY_SOLVE_FIXED if fixed else unused.BY_SOLVE, scenario)
    )
    scenario = scenario.held_at(scenario.fixed_r()) if fixed else scenario
    with _writing(out) as fill:
        found = solution(scenario, method)
        record = assemble.of_solution(scenario, found, time.perf_counter() - began, notes)
        if not found.exact and (solver := scenario.problem.exact):
            record = solver.checked(record, StageLab(scenario, 0, notes), method)
        return fill(with_baseline(scenario, record, notes))
