"""From the end of a run, or a calculation, to its record."""

import json
from functools import partial
from typing import Any

import numpy as np
import tomli_w

from prodform.agents.agent import Agents
from prodform.agents.brief import allowance
from prodform.agents.judge import Findings
from prodform.analysis import veto
from prodform.analysis.load import raised_load
from prodform.analysis.model import Model
from prodform.analysis.optimum import Solution, cheap_model, cheap_optimum, short_of_target
from prodform.base.arrays import Array, Flags, Floats
from prodform.base.state import inner
from prodform.config.scenario import Scenario
from prodform.errors import listing
from prodform.messages.epoch import Question
from prodform.results.drawing import drawing_of
from prodform.results.record import FORMAT, Record
from prodform.results.settling import settling_times
from prodform.runtime.loop import Outcome
from prodform.runtime.recorder import COLUMNS, sample_of
from prodform.topology.networks import Csma, Erlang, Loss
from prodform.version import __version__

_NOTABLE = 0.02  # a relative error that deserves a word where no tolerance is set


def scenario_text(scenario: Scenario) -> str:
    code = scenario.plugins.code()
    remark = f"# Given as Python code, and so not in this file: {json.dumps(code)}\n" * bool(code)
    settings = scenario.portable_settings()
    if (rows := settings["network"].get("A")) is None:
        return remark + tomli_w.dumps(settings)
    # A row to a line, and much sooner than tomli_w, which gives each number a line of its own.
    lines = "".join(f"    {row},\n" for row in np.asarray(rows).tolist())
    text = tomli_w.dumps(settings | {"network": settings["network"] | {"A": []}})
    return remark + text.replace("\nA = []\n", f"\nA = [\n{lines}]\n", 1)


def _columns(scenario: Scenario, stage: int, found: Findings) -> dict[str, Array]:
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
    if (offered := scenario.offered(stage)) is not None:
        columns["lost"] = 1 - found.occupancy / np.where(offered > 0, offered, np.nan)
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
        summary, network.names, columns, history, drawing_of(network),
        partial(scenario_text, scenario), network.labels,
    )  # fmt: skip


def _history(scenario: Scenario, rows: Floats) -> dict[str, Floats]:
    sampled = [scenario.network.names[agent] for agent in sample_of(len(scenario.network))]
    headings = [*COLUMNS, *(f"{what}:{name}" for what in ("r", "occupancy") for name in sampled)]
    return dict(zip(headings, rows.T, strict=True))


def _names(scenario: Scenario, which: Flags, error: Floats) -> list[str]:
    """Worst first."""
    agents = np.flatnonzero(which)
    agents = agents[np.argsort(-np.abs(error[agents]), kind="stable")]
    return [scenario.network.names[agent] for agent in agents]


def _verdict(scenario: Scenario, status: str, found: Findings) -> dict[str, Any]:
    missed = found.outside & (status == "not-converged")
    return {
        "status": status,
        "tolerance": scenario.stop.tolerance,
        "absolute": scenario.stop.absolute,
        "promise": scenario.brief.promise,
        "off_target": _names(scenario, missed, found.error),
    }


def _warn_of_rates(scenario: Scenario, stage: int, found: Findings, noise: float) -> None:
    held = found.at_bound & found.outside & (scenario.brief.promise == "target")
    if names := listing(_names(scenario, held, found.error)):
        limit = "the load on offer" if scenario.admission else "the bounds on r"
        scenario.notes.append(f"warning: {limit} kept these agents from their targets: {names}")
    scenario.notes.extend(raised_load(scenario, stage, found.r, noise))


def _refutation(
    scenario: Scenario, stage: int, model: Model, r: Floats, best: Floats | None
) -> tuple[Flags, str]:
    """The agents that an exact calculation holds against `converged`, and why."""
    broken = veto.promise_broken(scenario, stage, model, r, best)
    if broken.any() or not scenario.admission or best is None:
        return broken, "are outside the tolerance at these rates"
    short = short_of_target(scenario, stage, model(best), best)
    return short, "cannot reach their targets with the load on offer"


def of_run(scenario: Scenario, outcome: Outcome, command: str, calculate: bool) -> Record:
    snapshot, status, notes = outcome.snapshot, outcome.status, scenario.notes
    found = Agents(scenario.brief, inner("agents", snapshot.arrays)).findings(scenario.question)
    history = _history(scenario, snapshot.arrays["history.rows"])
    end = float(history["time"][-1])
    changes = [at for at in scenario.changes if at < end]
    stage, exact, refuted = len(changes), {}, None
    if calculate and (model := cheap_model(scenario, stage)):
        exact["exact_occupancy"] = model(found.r).occupancy
        if (best := cheap_optimum(scenario, stage, model, found.r)) is not None:
            exact["exact_r"] = np.where(scenario.brief.goals[stage].on, best, np.nan)
        if history["frozen"][-1] or status == "finished":
            unseen = veto.intervals_refuted(found, exact["exact_occupancy"])
            found = found._replace(unmixed=found.unmixed | unseen)
        if status == "converged":
            broken, reason = _refutation(scenario, stage, model, found.r, best)
            if names := listing(_names(scenario, broken, found.error)):
                status, found = "not-converged", found._replace(outside=broken)
                refuted = f"exact calculation shows that these agents {reason}: {names}"
                notes.append(f"warning: not converged, as {refuted}")
    if names := listing(_names(scenario, found.unmixed, found.error)):
        found = found._replace(ci95=np.full(len(found.r), np.nan))
        notes.append(
            f"warning: the network did not mix, as seen by {names}: it stays in one phase for long "
            "stretches. Occupancies may be far off, so they get no interval"
        )
    summary = {
        "status": status,
        "mixed": not found.unmixed.any(),
        "epochs": int(history["epoch"][-1]),
        "time": end,
        "transitions": int(snapshot.arrays["history.transitions"]),
        "seconds": snapshot.seconds,
        "execution": outcome.execution,
        "command": command,
    }
    if scenario.has_objective:
        level = scenario.stop.tolerance or float(scenario.stop.absolute > 0)  # errors are relative
        summary |= _verdict(scenario, status, found)
        summary |= {"refuted": refuted, "changes": settling_times(history, changes, level)}
        if not scenario.stop.lowest_rung:
            found = found._replace(outside=np.abs(found.error) > _NOTABLE)
        _warn_of_rates(scenario, stage, found, noise=scenario.stop.tolerance or _NOTABLE)
    return _record(scenario, stage, summary, _columns(scenario, stage, found) | exact, history)


def of_solution(scenario: Scenario, solution: Solution, seconds: float) -> Record:
    r, reading, brief = solution.r, solution.reading, scenario.brief
    objective = brief.goals[0].objective
    unknown = np.full(len(r), np.nan)
    target, question = objective.target(r), scenario.question
    question = question if scenario.stop.lowest_rung else Question(_NOTABLE)
    error, outside = unknown, np.zeros(len(r), bool)
    if target is not None:
        allowed, scale = allowance(objective, objective.scale(reading, r), r, question)
        error = objective.gradient(reading, r) / scale
        outside = np.abs(error) > allowed / scale
    short = short_of_target(scenario, 0, reading, r) if scenario.has_objective else outside
    found = Findings(
        r=r,
        target=unknown if target is None else target,
        occupancy=reading.occupancy,
        ci95=np.zeros(len(r)) if solution.exact else unknown,
        blocking=unknown if reading.blocking is None else reading.blocking,
        at_bound=(r <= brief.low) | (r >= brief.high),
        error=error,
        outside=short & (outside | scenario.admission) if solution.arrived else outside,
        unmixed=np.zeros(len(r), bool),
    )
    status = "finished" if solution.arrived and not found.outside.any() else "not-converged"
    summary = {
        "status": status,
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
    if scenario.has_objective:
        summary |= _verdict(scenario, status, found)
        _warn_of_rates(scenario, 0, found, noise=1e-6)
    if not solution.arrived:
        scenario.notes.append(f"warning: {solution.method} stopped short of the optimum")
    return _record(scenario, 0, summary, _columns(scenario, 0, found), {})
