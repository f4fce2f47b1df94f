"""From the end of a run, or a calculation, to its record."""

import json
import math
from typing import Any

import numpy as np
import tomli_w

from prodform.agents.pack import Findings, Pack
from prodform.analysis.optimum import Solution, beside
from prodform.arrays import Array, Floats
from prodform.config.scenario import Scenario
from prodform.results.drawing import drawing_of
from prodform.results.record import FORMAT, Record
from prodform.results.settling import settling_times
from prodform.runtime.loop import Outcome
from prodform.runtime.recorder import COLUMNS, sample_of
from prodform.state import inner
from prodform.topology.networks import Csma, Erlang, Loss
from prodform.version import __version__


def scenario_text(scenario: Scenario) -> str:
    code = scenario.plugins.code()
    remark = f"# Given as Python code, and so not in this file: {json.dumps(code)}\n" * bool(code)
    return remark + tomli_w.dumps(scenario.portable_settings())


def _columns(scenario: Scenario, found: Findings) -> dict[str, Array]:
    network, r = scenario.network, found.r
    with np.errstate(over="ignore"):
        rate = r if isinstance(network, Erlang) else np.exp(r) / scenario.brief.holding
    unknown = np.full(len(r), np.nan)
    columns: dict[str, Array] = {
        "r": r,
        "rate": rate,
        "target": found.target,
        "occupancy": found.occupancy,
        "ci95": found.ci95,
        "blocking": unknown if isinstance(network, Csma) else found.blocking,
        "at_bound": found.at_bound,
        "error": found.error if scenario.has_objective else unknown,
    }
    if scenario.admission and isinstance(network, Loss):
        columns["admission"] = np.minimum(np.exp(r) / network.offered, 1)
    return columns


def _record(
    scenario: Scenario, stage: int, summary: dict[str, Any], columns: dict[str, Array],
    history: dict[str, Floats],
) -> Record:  # fmt: skip
    network = scenario.network
    about = {"scenario": scenario.title, "kind": network.kind, "version": __version__}
    summary = {"format": FORMAT, "status": None, "seed": scenario.physics.seed} | summary | about
    summary["notes"] = scenario.notes
    if isinstance(network, Loss):
        capacity = scenario.physics.history[stage].capacity
        assert capacity is not None
        carried = network.link_load(columns["occupancy"])
        summary["links"] = [
            {
                "name": name,
                "capacity": circuits,
                "utilisation": load / circuits if circuits else None,
            }
            for name, circuits, load in zip(
                network.links, capacity.tolist(), carried.tolist(), strict=True
            )
        ]
    return Record(
        summary, network.names, columns, history, drawing_of(network), scenario_text(scenario),
        network.labels,
    )  # fmt: skip


def _history(scenario: Scenario, rows: Floats) -> dict[str, Floats]:
    sampled = [scenario.network.names[agent] for agent in sample_of(len(scenario.network))]
    headings = [*COLUMNS, *(f"{what}:{name}" for what in ("r", "occupancy") for name in sampled)]
    return dict(zip(headings, rows.T, strict=True))


def of_run(scenario: Scenario, outcome: Outcome, command: str) -> Record:
    snapshot, tolerance = outcome.snapshot, scenario.stop.tolerance
    found = Pack(scenario.brief, inner("agents", snapshot.arrays)).findings()
    history = _history(scenario, snapshot.arrays["history.rows"])
    end = float(history["time"][-1])
    changes = [at for at in scenario.changes if at < end]
    columns = _columns(scenario, found)
    if scenario.plugins.medium is None and (exact := beside(scenario, len(changes), found.r)):
        columns["exact_occupancy"] = exact[0].occupancy
        if exact[1] is not None:
            on = scenario.brief.goals[len(changes)].on
            columns["exact_r"] = np.where(on, exact[1], np.nan)
    summary = {
        "status": outcome.status,
        "epochs": int(history["epoch"][-1]),
        "time": end,
        "transitions": int(snapshot.arrays["history.transitions"]),
        "seconds": snapshot.seconds,
        "execution": outcome.execution,
        "command": command,
    }
    if scenario.has_objective:
        beyond = np.abs(found.error) > (
            tolerance if outcome.status == "not-converged" else math.inf
        )
        short = np.argsort(-np.abs(found.error), kind="stable")[: beyond.sum()].tolist()
        summary |= {
            "tolerance": tolerance,
            "off_target": [scenario.network.names[agent] for agent in short],
            "changes": settling_times(history, changes, tolerance),
        }
    return _record(scenario, len(changes), summary, columns, history)


def of_solution(scenario: Scenario, solution: Solution, seconds: float) -> Record:
    r, reading, brief = solution.r, solution.reading, scenario.brief
    objective = brief.goals[0].objective
    unknown = np.full(len(r), np.nan)
    target = objective.target(r)
    found = Findings(
        r,
        unknown if target is None else target,
        reading.occupancy,
        np.zeros(len(r)) if solution.exact else unknown,
        unknown if reading.blocking is None else reading.blocking,
        (r <= brief.low) | (r >= brief.high),
        unknown if target is None else objective.gradient(reading, r) / objective.scale(reading, r),
    )
    summary = {
        "status": "finished" if solution.arrived else "not-converged",
        "epochs": solution.steps,
        "time": 0.0,
        "transitions": 0,
        "seconds": seconds,
        "execution": {"agent_actors": 0, "shards": 0, "nodes": 1, "recoveries": 0},
        "command": "solve",
        "method": solution.method,
        "exact": solution.exact,
        "fixed": not scenario.has_objective,
    }
    return _record(scenario, 0, summary, _columns(scenario, found), {})
