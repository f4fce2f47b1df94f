"""The three tasks, from a checked scenario to a record. The API and the commands both end here."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path

import numpy as np

from prodform.analysis.feasibility import assess
from prodform.analysis.optimum import at_fixed_rates, optimum
from prodform.base.arrays import Floats
from prodform.base.files import write_text
from prodform.config.identity import conduct, identity
from prodform.config.scenario import Scenario
from prodform.config.unused import unused_by
from prodform.config.values import Roster
from prodform.coordinator.clocks import Batches
from prodform.coordinator.coordinator import Coordinator
from prodform.errors import InputError, bad_value, within
from prodform.medium.protocol import LARGEST_R
from prodform.results import assemble, folder
from prodform.results.record import Record
from prodform.runtime import checkpoint
from prodform.runtime.checkpoint import Snapshot
from prodform.runtime.loop import Progress, Run
from prodform.runtime.placement import Placement
from prodform.topology.networks import Csma, Loss

Watcher = Callable[[Progress], None]
_FEASIBILITY_SECONDS = 3.0


def _ignore(progress: Progress) -> None:
    """The watcher of a run that nobody watches."""


def require_solvable(scenario: Scenario, force: bool) -> None:
    scenario.require_objective()
    # A medium of the user's own need not obey the graph.
    if not force and scenario.plugins.medium is None:
        verdict = assess(scenario, _FEASIBILITY_SECONDS)
        if verdict.feasible is False:
            raise InputError(
                f"{scenario.name}: the targets are infeasible: {verdict.reason}, or use --force"
            )


@contextmanager
def _writing(out: Path | None, resume: bool = False) -> Iterator[Callable[[Record], Record]]:
    """Claim the folder before any work is done, and yield the function that fills it."""
    if out is None:
        yield lambda record: record
        return

    def fill(record: Record) -> Record:
        from prodform.report.page import write_report

        folder.store(record, out)
        write_report(record, out)
        return replace(record, folder=out)

    with folder.claimed(out, may_hold_files=resume):
        yield fill


def tune(
    scenario: Scenario, placement: Placement, out: Path | None = None, resume: bool = False,
    watch: Watcher = _ignore, veto: bool = True,
) -> Record:  # fmt: skip
    """Without the `veto` of exact calculation, the status is that of the stopping rule alone."""
    if resume and (out is None or not out.is_dir()):
        raise InputError("to resume, give the folder of the earlier run with --out")
    stop = scenario.stop
    clock = Coordinator(
        scenario.schedule, stop, len(scenario.network), scenario.changes, scenario.patience,
        scenario.unit, scenario.brief.probes,
    )  # fmt: skip
    scenario.notes.extend(scenario.tiny_targets())
    _note_unreached(scenario, stop.time or math.inf)
    run = Run(scenario, clock, placement, Snapshot({}, clock.state()), watch=watch)
    with _writing(out, resume) as fill:
        if out is not None:
            digests = identity(scenario)
            run.save = lambda snapshot: checkpoint.save(out, snapshot, digests)
            if resume:
                saved = checkpoint.load(out, digests, scenario.notes)
                run.snapshot = _taken_up(saved, scenario, clock)
            else:
                run.snapshot = run.snapshot._replace(conduct=conduct(scenario))
                run.begin = lambda: _open_folder(run, out)
        run.seconds_allowed = run.snapshot.seconds + (stop.seconds or math.inf)
        return fill(assemble.of_run(scenario, run.complete(), "run", veto))


def _note_unreached(scenario: Scenario, end: float) -> None:
    if late := [f"{at:g}" for at in scenario.changes if at >= end]:
        scenario.notes.append(f"warning: the time ends at {end:g}, before the change at {late[0]}")
    if scenario.plugins.medium is not None:
        scenario.notes.extend(unused_by("a medium of your own", scenario.overrides))


def _taken_up(saved: Snapshot, scenario: Scenario, clock: Coordinator) -> Snapshot:
    """Nobody can tell that a user's code is as it was, so with any the verdict is earned again."""
    clock.restore(saved.clock)
    plugins, now = scenario.plugins, conduct(scenario)
    if saved.conduct != now:
        clock.start_over()
        if clock.verdict():
            raise InputError("the objective may have changed, and [stop] leaves no budget for it")
    elif plugins.medium is not None or (now and clock.verdict() == "converged"):
        clock.doubt()
    return saved._replace(clock=clock.state(), conduct=now)


def _open_folder(run: Run, out: Path) -> None:
    run.save(run.snapshot)
    write_text(out / folder.SCENARIO, assemble.scenario_text(run.scenario))


def rates_from(scenario: Scenario, result: Path) -> Floats:
    """The r of an earlier result, by agent name."""
    with within("rates"):
        given = {str(agent["name"]): agent["r"] for agent in folder.read_summary(result)["agents"]}
    return Roster(scenario.network.names, []).values("rates", given)


def measure(
    scenario: Scenario, duration: float, r: Floats | None, placement: Placement,
    out: Path | None = None, watch: Watcher = _ignore, veto: bool = True,
) -> Record:  # fmt: skip
    if not isinstance(duration, Real) or not 1e-9 <= duration / scenario.unit <= 1e15:
        raise bad_value("time", duration, "give a positive network time, up to 1e15 holding times")
    if r is not None and "agents.start" in scenario.overrides:
        raise InputError("give only one of rates and agents.start")
    scenario.notes.extend(unused_by("simulate", scenario.overrides))
    _note_unreached(scenario, duration)
    key = "agents.start" if r is None else "rates"
    if r is not None:  # so that the stored scenario repeats this measurement
        start = dict(zip(scenario.network.names, r.tolist(), strict=True))
        agents = scenario.settings.get("agents", {}) | {"start": start}
        scenario = replace(scenario, settings=scenario.settings | {"agents": agents})
    r = scenario.fixed_r()
    if isinstance(scenario.network, Csma | Loss):
        remedy = f"the simulator takes r up to {LARGEST_R:g}; `solve --fixed` takes any"
        Roster(scenario.network.names, []).require(key, r, r <= LARGEST_R, remedy)
    scenario = scenario.held_at(np.array(r))
    clock = Batches(duration, scenario.unit, scenario.changes, len(scenario.network))
    with _writing(out) as fill:
        outcome = Run(
            scenario, clock, placement, Snapshot({}, clock.state()), watch=watch
        ).complete()
        return fill(assemble.of_run(scenario, outcome, "simulate", veto))


def calculate(scenario: Scenario, fixed: bool, method: str, out: Path | None = None) -> Record:
    with _writing(out) as fill:
        if scenario.changes:
            scenario.notes.append("warning: solve takes the network as it is before any change")
        scenario.notes.extend(unused_by("solve --fixed" if fixed else "solve", scenario.overrides))
        began = time.perf_counter()
        if fixed:
            scenario = scenario.held_at(scenario.fixed_r())
            solution = at_fixed_rates(scenario, scenario.brief.start, method)
        else:
            solution = optimum(scenario, method)
        return fill(assemble.of_solution(scenario, solution, time.perf_counter() - began))
