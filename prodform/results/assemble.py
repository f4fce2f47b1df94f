"""From the end of a run, or a calculation, to its record."""

import json
from functools import partial
from typing import Any

import numpy as np
import tomli_w

from prodform.agents.agent import Agents
from prodform.agents.findings import Findings, Measured
from prodform.agents.promises.promise import Exact
from prodform.analysis import veto
from prodform.analysis.optimum import (
    Solution,
    cheap_model,
    cheap_optimum,
    free_shift,
    short_of_target,
)
from prodform.analysis.targets import raised_load
from prodform.base.arrays import Array, Flags, Floats
from prodform.base.notes import Caution, Notes
from prodform.base.state import inner
from prodform.config.scenario import Scenario
from prodform.errors import listing
from prodform.exact.model import Model
from prodform.messages.epoch import Question
from prodform.network.limits import instability_of
from prodform.network.load import offer_of
from prodform.network.reporting import Drawn, Reported
from prodform.results.record import FORMAT, NOTABLE, Record
from prodform.results.settling import settling_times
from prodform.runtime.loop import Outcome
from prodform.runtime.recorder import COLUMNS, sample_of
from prodform.version import __version__


def scenario_text(scenario: Scenario) -> str:
    code = scenario.plugins.code()
    remark = f"# Given as Python code, and so not in this file: {json.dumps(code)}\n" * bool(code)
    settings = scenario.portable_settings()
    matrices = {key: v for key, v in settings["network"].items() if isinstance(v, np.ndarray)}
    text = tomli_w.dumps(settings | {"network": settings["network"] | dict.fromkeys(matrices, ())})
    for key, rows in matrices.items():  # much sooner than tomli_w, and with a row to a line
        lines = "".join(f"    {row},\n" for row in rows.tolist())
        text = text.replace(f"\n{key} = []\n", f"\n{key} = [\n{lines}]\n", 1)
    return remark + text


def _columns(
    scenario: Scenario, stage: int, found: Findings, exact: dict[str, Floats]
) -> dict[str, Array]:
    network, brief, idle = scenario.network, scenario.brief, scenario.idle[stage]
    rate = np.where(idle, 0, network.traits.rate(found.r, scenario.holding))
    unknown, blocks = np.full(len(network), np.nan), not network.traits.exclusive
    columns: dict[str, Array] = {
        "r": found.r,
        "rate": rate,
        "target": np.where(idle, 0, np.where(brief.fixed, np.nan, found.target)),
        "occupancy": found.occupancy,
        "ci95": found.ci95,
        "blocking": found.blocking if blocks else unknown,
        "at_bound": found.at_bound & ~idle,
        "error": np.where(brief.fixed, np.nan, found.error) if scenario.has_objective else unknown,
    }
    if (offered := scenario.offered(stage)) is not None:
        columns["lost"] = 1 - found.occupancy / np.where(offered > 0, offered, np.nan)
    if scenario.admission:
        columns["admission"] = np.minimum(np.exp(found.r) / offer_of(network), 1)
    columns |= exact
    if blocks and np.isfinite(found.blocking).any():
        columns["blocking_ci95"] = found.blocking_ci95
    for name, (mean, ci95) in found.measurements.items():
        columns |= {name: mean, f"{name}_ci95": ci95}
    if isinstance(network, Reported):
        columns |= network.columns(found, scenario.holding, rate)
    return columns


def _record(
    scenario: Scenario, stage: int, summary: dict[str, Any], found: Findings,
    exact: dict[str, Floats], history: dict[str, Floats], notes: Notes,
) -> Record:  # fmt: skip
    network = scenario.network
    about = {"scenario": scenario.title, "kind": network.kind, "version": __version__}
    summary = {"format": FORMAT, "status": None, "seed": scenario.physics.seed} | summary | about
    details, drawing = {}, {}
    if isinstance(network, Reported):
        summary |= {"terms": network.terms} if network.terms else {}
        summary |= network.entries(found, scenario.physics.history[stage])
        details = network.details(found)
    if isinstance(network, Drawn):
        drawing = {name: part for name, part in network.drawing().items() if part is not None}
    columns = _columns(scenario, stage, found, exact)
    if np.any(short := columns.get("window", np.nan) < 1):
        names = listing(scenario.roster.named(np.asarray(short)))
        notes.add(Caution(f"a window is below one slot for {names}; check slot and mean_holding"))
    return Record(
        summary, network.names, columns, history, drawing,
        partial(scenario_text, scenario), network.labels, details=details,
    )  # fmt: skip


def _active(scenario: Scenario, stage: int) -> Flags:
    """Calculation leaves the others a trace of occupancy."""
    return scenario.physics.history[stage].base_rate > 0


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
        "promise": scenario.brief.promise.name,
        "off_target": _names(scenario, missed, found.error),
    }


def _warn_of_rates(
    scenario: Scenario, stage: int, found: Findings, noise: float, notes: Notes
) -> None:
    held = found.at_bound & found.outside & scenario.brief.promise.has_targets
    if names := listing(_names(scenario, held, found.error)):
        limit = "the load on offer" if scenario.admission else "the bounds on r"
        notes.add(Caution(f"{limit} kept these agents from their targets: {names}"))
    if unstable := instability_of(scenario.network, found.r):
        notes.add(Caution(f"at these rates {unstable.reason}"))
    notes.add(*raised_load(scenario, stage, found.r, noise))


def _refutation(
    scenario: Scenario, stage: int, model: Model, r: Floats, best: Floats | None
) -> tuple[Flags, str]:
    """The agents that an exact calculation holds against `converged`, and why."""
    broken = veto.promise_broken(scenario, stage, model, r, best)
    if broken.any() or not scenario.admission or best is None:
        return broken, "are outside the tolerance at these rates"
    short = short_of_target(scenario, stage, model(best), best)
    return short, "cannot reach their targets with the load on offer"


def _estimator(scenario: Scenario) -> str | None:
    """None where there is no choice."""
    if not scenario.network.traits.activity:
        return None
    return scenario.brief.estimator.name


def of_run(
    scenario: Scenario, outcome: Outcome, command: str, notes: Notes, calculate: bool
) -> Record:
    snapshot, status = outcome.snapshot, outcome.status
    found = Agents(scenario.brief, inner("agents", snapshot.arrays)).findings(scenario.question)
    history = _history(scenario, snapshot.arrays["history.rows"])
    if shift := free_shift(scenario, found.r):
        found = found._replace(r=found.r + shift, starts=found.starts * np.exp(-shift))
        history |= {key: own + shift for key, own in history.items() if key.startswith("r:")}
    end = float(history["time"][-1])
    changes = [at for at in scenario.changes if at < end]
    stage, exact, refuted, beyond = len(changes), {}, None, []
    if calculate and (model := cheap_model(scenario, stage)):
        exact["exact_occupancy"] = model(found.r).occupancy * _active(scenario, stage)
        if (best := cheap_optimum(scenario, stage, model, found.r)) is not None:
            exact["exact_r"] = np.where(scenario.brief.goals[stage].tuning, best, np.nan)
            if status == "not-converged":
                beyond = scenario.roster.named(short_of_target(scenario, stage, model(best), best))
        if history["frozen"][-1] or status == "finished":
            unseen = veto.intervals_refuted(found, exact["exact_occupancy"])
            found = found._replace(unmixed=found.unmixed | unseen)
        if status == "converged":
            broken, reason = _refutation(scenario, stage, model, found.r, best)
            if names := listing(_names(scenario, broken, found.error)):
                status, found = "not-converged", found._replace(outside=broken)
                refuted = f"exact calculation shows that these agents {reason}: {names}"
                notes.add(Caution(f"not converged, as {refuted}"))
    if names := listing(_names(scenario, found.unmixed, found.error)):
        found = found.without_intervals(True)
        why = (
            f"the network did not mix, as seen by {names}: it stays in one phase for long stretches"
        )
        notes.add(Caution(f"{why}. Occupancies may be far off, so they get no interval"))
    summary = {
        "status": status,
        "mixed": not found.unmixed.any(),
        "epochs": int(history["epoch"][-1]),
        "time": end,
        "transitions": int(snapshot.arrays["history.transitions"]),
        "seconds": snapshot.seconds,
        "execution": outcome.execution,
        "command": command,
        "engine": scenario.engine.name,
        "replicas": scenario.engine.replicas,
        "estimator": _estimator(scenario),
        "notes": notes.written,
    }
    if scenario.has_objective:
        within = scenario.stop.tolerance or float(scenario.stop.absolute > 0)  # errors are relative
        summary |= _verdict(scenario, status, found)
        summary |= {"refuted": refuted, "out_of_reach": beyond}
        summary |= {"changes": settling_times(history, changes, within)}
        if not scenario.stop.lowest_rung:
            found = found._replace(outside=np.abs(found.error) > NOTABLE)
        _warn_of_rates(scenario, stage, found, scenario.stop.tolerance or NOTABLE, notes)
    return _record(scenario, stage, summary, found, exact, history, notes)


def of_solution(scenario: Scenario, solution: Solution, seconds: float, notes: Notes) -> Record:
    r, reading, brief = solution.r, solution.reading, scenario.brief
    _, objective, on = brief.goals[0]
    unknown = np.full(len(on), np.nan)
    target, question = objective.target(r), scenario.question
    question = question if scenario.stop.lowest_rung else Question(NOTABLE)
    error, outside = unknown, np.zeros(len(on), bool)
    if known := brief.promise.exact_error(Exact(reading, r, objective, brief.domain, question)):
        error, outside = on * known[0], on & known[1]
    short = short_of_target(scenario, 0, reading, r)
    blocking = unknown if reading.blocking is None else reading.blocking
    width = 0.0 if solution.exact else np.nan
    found = Findings(
        r=r,
        target=unknown if target is None else target,
        occupancy=reading.occupancy * _active(scenario, 0),
        ci95=np.full(len(on), width),
        blocking=blocking,
        blocking_ci95=np.full(blocking.shape, width),
        starts=unknown if reading.starts is None else reading.starts,
        measurements={
            name: Measured(mean, np.full(len(on), width))
            for name, mean in reading.measurements.items()
        },
        at_bound=brief.domain.held_back((r <= brief.domain.low) | (r >= brief.domain.high))
        & ~brief.fixed,
        error=error,
        outside=short & (outside | scenario.admission) if solution.arrived else outside,
        unmixed=np.zeros(len(on), bool),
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
        "notes": notes.written,
        "method": solution.method,
        "exact": solution.exact,
        "fixed": not scenario.has_objective,
    }
    if scenario.has_objective:
        summary |= _verdict(scenario, status, found)
        _warn_of_rates(scenario, 0, found, 1e-6, notes)
    if unstable := instability_of(scenario.network, r):  # it has no mean
        endless = np.isin(scenario.network.names, unstable.at_fault)
        found = found._replace(occupancy=np.where(endless, np.nan, found.occupancy))
        summary["status"] = "not-converged"
    if not solution.arrived:
        notes.add(Caution(f"{solution.method} stopped short of the optimum"))
    return _record(scenario, 0, summary, found, {}, {}, notes)
