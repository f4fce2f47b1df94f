"""From the end of a run, or a calculation, to its record. `verdict.py` decides the status."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
import tomli_w

from prodform.agents.agent import Agents
from prodform.agents.findings import Findings, Measured, Mixing
from prodform.agents.promises.promise import Exact
from prodform.analysis.optimum import Solution, free_shift
from prodform.analysis.veto import Calculation, calculation_at
from prodform.base.arrays import Floats
from prodform.base.notes import Caution, Notes
from prodform.base.state import inner
from prodform.config.draft import CODE_REMARK
from prodform.config.scenario import Scenario
from prodform.messages.epoch import Question
from prodform.presenting.record import FORMAT, NOTABLE, Record
from prodform.presenting.summary import Command, Summary
from prodform.problem.outputs import EndState, StageMeans
from prodform.results import cautions, stages, verdict
from prodform.results.columns import columns_of
from prodform.results.intervals import may_hide_a_phase, trusted
from prodform.results.settling import settling_times
from prodform.results.verdict import Verdict
from prodform.runtime.loop import Outcome
from prodform.runtime.recorder import COLUMNS, sample_of
from prodform.version import __version__

_ROUNDING = 1e-6  # of a calculated rate


def scenario_text(scenario: Scenario) -> str:
    """Return the scenario.toml that repeats this scenario."""
    settings = scenario.portable_settings()
    matrices = {key: v for key, v in settings["network"].items() if isinstance(v, np.ndarray)}
    text = tomli_w.dumps(settings | {"network": settings["network"] | dict.fromkeys(matrices, ())})
    for key, rows in matrices.items():  # much sooner than tomli_w, and with a row to a line
        lines = "".join(f"    {row},\n" for row in rows.tolist())
        text = text.replace(f"\n{key} = []\n", f"\n{key} = [\n{lines}]\n", 1)
    if code := scenario.plugins.code():
        return f"{CODE_REMARK}{json.dumps(code)}\n{text}"
    return text


def of_run(
    scenario: Scenario, outcome: Outcome, command: Command, notes: Notes, calculate: bool
) -> Record:
    """Return the record of a run or a simulation. Without `calculate` there is no veto."""
    arrays, stop, fixed = outcome.snapshot.arrays, scenario.stop, scenario.brief.fixed
    found = Agents(scenario.agents_brief, inner("agents", arrays)).findings(scenario.question)
    if coordinates := scenario.coordinates:
        r, domain = coordinates.to_network(found.r), scenario.brief.domain
        on_bound = ((r == domain.low) | (r == domain.high)) & ~fixed
        found = found._replace(r=r, at_bound=found.at_bound | on_bound)
    history = _history(scenario, arrays["history.rows"])
    if shift := free_shift(scenario, found.r):
        found = found._replace(r=found.r + shift, starts=found.starts * np.exp(-shift))
        history |= {name: r + shift for name, r in history.items() if name.startswith("r:")}
    end = float(history["time"][-1])
    changes = [at for at in scenario.changes if at < end]
    stage = len(changes)

    exact = calculation_at(scenario, stage, found.r) if calculate else None
    frozen = bool(history["frozen"][-1])
    judged = verdict.of_run(scenario, outcome.ending, found, exact, frozen)
    epochs, short_periods = int(history["epoch"][-1]), cautions.periods_are_short(scenario, history)
    notes.add(*cautions.of_verdict(scenario, judged, found, short_periods, epochs))
    is_unconfirmed = command == "run" and judged.status != "converged"
    if is_unconfirmed and scenario.traits.activity and may_hide_a_phase(found, fixed):
        found = found.without_intervals(True)
    found = trusted(found, judged.unmixed, bool(scenario.engine.replicas), frozen, notes)

    summary: Summary = {
        "format": FORMAT,
        "status": judged.status,
        "seed": scenario.physics.seed,
        "mixed": not judged.unmixed.any(),
        "epochs": epochs,
        "time": end,
        "transitions": int(arrays["history.transitions"]),
        "seconds": outcome.snapshot.seconds,
        "execution": outcome.execution,
        "command": command,
        "engine": scenario.engine.name,
        "replicas": scenario.engine.replicas,
        "estimator": scenario.brief.estimator.name if scenario.traits.activity else None,
        "notes": notes.written,
        "scenario": scenario.title,
        "kind": scenario.kind.name,
        "version": __version__,
    }
    if command == "run":
        summary["messages"] = int(np.sum(arrays.get("agents.mail.received", 0)))
    if short_periods and judged.unmixed.any():
        summary["short_periods"] = True
    if scenario.has_objective:
        _add_promise(summary, scenario, judged, found)
        summary["refuted"] = judged.refuted
        summary["out_of_reach"] = judged.out_of_reach
        # With only an absolute tolerance, errors are relative to that.
        within = stop.tolerance or (1.0 if stop.absolute else 0.0)
        summary["changes"] = settling_times(history, changes, within)
        outside = judged.outside if stop.lowest_rung else np.abs(found.error) > NOTABLE
        notes.add(*cautions.of_rates(scenario, stage, found, outside, stop.tolerance or NOTABLE))
    means = stages.means_of_stages(scenario, inner("agents.stages", arrays), end)
    if scenario.settings.get("changes"):
        since = max(changes, default=0.0)
        summary["covers"] = {"from": since, "to": end}
        summary["stages"] = list(stages.as_entries(scenario, means))
        notes.add(*stages.caution_of_a_scrap(since, end, judged.status == "converged"))
    record = _record(scenario, stage, summary, found, exact, history, notes, means)
    return replace(record, rule_state=inner("agents.rule", arrays))


def of_solution(scenario: Scenario, solution: Solution, seconds: float, notes: Notes) -> Record:
    """Return the record of a calculation that took so many seconds."""
    found = _findings_of(scenario, solution)
    judged = verdict.of_solution(scenario, solution, found)
    summary: Summary = {
        "format": FORMAT,
        "status": judged.status,
        "seed": scenario.physics.seed,
        "epochs": solution.steps,
        "time": 0.0,
        "transitions": 0,
        "seconds": seconds,
        "execution": {"agent_actors": 0, "shards": 0, "nodes": 1, "recoveries": 0},
        "command": "solve",
        "notes": notes.written,
        "method": solution.method,
        "exact": solution.exact,
        "fixed": not scenario.has_objective,
        "scenario": scenario.title,
        "kind": scenario.kind.name,
        "version": __version__,
    }
    if scenario.has_objective:
        _add_promise(summary, scenario, judged, found)
        notes.add(*cautions.of_rates(scenario, 0, found, judged.outside, _ROUNDING))
    if not solution.exact:
        summary["exact_method"] = solution.exact_method
    if not solution.arrived:
        notes.add(Caution(f"{solution.method} stopped short of the optimum"))
    return _record(scenario, 0, summary, found, None, {}, notes)


def _history(scenario: Scenario, rows: Floats) -> dict[str, Floats]:
    sampled = [scenario.network.names[agent] for agent in sample_of(len(scenario.network))]
    traces = filter(None, ["r", "occupancy", scenario.traits.traced])
    headings = [*COLUMNS, *(f"{what}:{name}" for what in traces for name in sampled)]
    return dict(zip(headings, rows.T, strict=True))


def _findings_of(scenario: Scenario, solution: Solution) -> Findings:
    """Return what agents would find if their readings had no noise."""
    r, reading, brief, count = solution.r, solution.reading, scenario.brief, len(scenario.network)
    _, objective, tuning = brief.goals[0]
    unknown, nobody = np.full(count, np.nan), np.zeros(count, bool)
    width = 0.0 if solution.exact else np.nan

    question = scenario.question if scenario.stop.lowest_rung else Question(NOTABLE)
    error, outside = unknown, nobody
    if known := brief.promise.exact_error(Exact(reading, r, objective, brief.domain, question)):
        error = tuning * known[0]
        outside = tuning & known[1]
    if not solution.exact:  # a formula that is checked against itself shows no error
        error = np.where(outside, error, np.nan)
    occupancy = reading.occupancy * scenario.active(0)
    if instability := scenario.problem.limits.instability(r):  # a queue that grows has no mean
        occupancy[np.isin(scenario.network.names, instability.at_fault)] = np.nan
    target = objective.target(r)
    blocking = unknown if reading.blocking is None else reading.blocking
    on_bound = (r <= brief.domain.low) | (r >= brief.domain.high)
    return Findings(
        r=r,
        target=unknown if target is None else target,
        occupancy=occupancy,
        ci95=np.full(count, width),
        blocking=blocking,
        blocking_ci95=np.full(blocking.shape, width),
        starts=unknown if reading.starts is None else reading.starts,
        measurements={
            name: Measured(mean, np.full(count, width))
            for name, mean in reading.measurements.items()
        },
        at_bound=brief.domain.held_back(on_bound) & ~brief.fixed,
        error=error,
        outside=outside,
        mixing=np.full(count, Mixing.MIXED),
    )


def _add_promise(summary: Summary, scenario: Scenario, judged: Verdict, found: Findings) -> None:
    summary["tolerance"] = scenario.stop.tolerance
    summary["absolute"] = scenario.stop.absolute
    summary["promise"] = scenario.brief.promise.name
    summary["off_target"] = []
    if judged.status == "not-converged":
        summary["off_target"] = verdict.worst_first(scenario, judged.outside, found)


def _record(
    scenario: Scenario,
    stage: int,
    summary: Summary,
    found: Findings,
    exact: Calculation | None,
    history: dict[str, Floats],
    notes: Notes,
    means: Sequence[StageMeans] = (),
) -> Record:
    problem, idle = scenario.problem, scenario.idle[stage]
    outputs, presenter = problem.outputs, problem.presenter
    rate = np.where(idle, 0, scenario.traits.rate(found.r, scenario.holding))
    end = EndState(found, scenario.physics.history[stage], scenario.holding, rate, means)
    columns = columns_of(scenario, stage, end, exact)

    summary["product_form"] = scenario.is_product_form
    summary["presenter"] = presenter.name
    if terms := presenter.terms:
        summary["terms"] = terms
    summary = cast(Summary, {**summary, **outputs.entries(end, columns)})
    if code := scenario.plugins.code():
        summary["code"] = code
    record = Record(
        summary=summary,
        names=problem.network.names,
        columns=columns,
        history=history,
        drawing={name: part for name, part in outputs.drawing().items() if part is not None},
        scenario=partial(scenario_text, scenario),
        presenter=presenter,
        labels=problem.network.labels,
        details=outputs.details(end),
    )
    notes.add(*map(Caution, presenter.cautions(record)))
    return record
