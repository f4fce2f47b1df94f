"""A planner's questions that take more than one calculation or simulation."""

import math
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from prodform.analysis.optimum import cheap_model, solution
from prodform.base.arrays import Floats
from prodform.base.notes import Caution, Notes
from prodform.config.scenario import Scenario
from prodform.coordinator.clocks import Batches
from prodform.errors import listing
from prodform.kinds.kind import Network
from prodform.objectives.planner import Planner
from prodform.results import assemble
from prodform.results.record import Record
from prodform.runtime.checkpoint import Snapshot
from prodform.runtime.connection import connected
from prodform.runtime.loop import Run
from prodform.runtime.placement import Placement

_SWEEP_SPELLS, _TIME_SPELLS = 4e4, 700  # of blocking: for errors of about 1% and 3% of a goal
_MOST_UPDATES, _MOST_CALLS = 1e10, 1e8  # in one trial: about 15 s under either engine
_SHORTEST = 300  # holding times or sweeps


def _unheard() -> Notes:
    return Notes((), lambda note: None)


def _measured(held: Scenario, duration: float, placement: Placement) -> Record:
    duration = math.ceil(max(duration / held.unit, _SHORTEST)) * held.unit
    clock, notes = Batches(duration, held.unit, [], len(held.network)), _unheard()
    run = Run(held, clock, placement, Snapshot({}, clock.state()), notes)
    return assemble.of_run(held, run.complete(), "simulate", notes, calculate=False)


def _calculated(held: Scenario, method: str) -> Record:
    return assemble.of_solution(held, solution(held, method), 0, _unheard())


def _with_goals(scenario: Scenario, record: Record, notes: Notes) -> Record:
    if (goals := scenario.aim(0).goals) is None:
        return record
    excess = record.columns["blocking"] / goals
    above = [record.names[k] for k in np.argsort(-excess, kind="stable") if excess[k] > 1 + 1e-9]
    if above:
        notes.add(Caution(f"these classes block more than their goal: {listing(above)}"))
    columns = record.columns | {"goal": np.where(goals < 1, goals, np.nan)}
    return replace(record, columns=columns, summary=record.summary | {"above_goal": above})


def with_comparison(scenario: Scenario, record: Record, notes: Notes) -> Record:
    """Where classes split their load, add their blocking on their first routes alone."""
    if not (scenario.network.traits.splits and scenario.has_objective):
        return record
    summary = record.summary
    stage = sum(at < summary["time"] for at in scenario.changes)
    before = scenario.frozen_at(stage).held_at(scenario.network.resting_r())
    if "method" in summary or cheap_model(before, 0):
        found = _calculated(before, summary.get("method", "auto"))
    else:
        found = _measured(before, summary["time"] / 10, Placement("none"))
    columns = record.columns | {"blocking_before": found.columns["blocking"]}
    return _with_goals(scenario, replace(record, columns=columns), notes)


def _trial_length(held: Scenario, goal: float) -> float:
    if copies := held.physics.copies:
        return min(_SWEEP_SPELLS / goal, _MOST_UPDATES / len(held.network)) / copies
    calls_per_time = (np.exp(held.brief.start) / held.brief.holding).sum()
    return float(min(_TIME_SPELLS * held.brief.spell / goal, _MOST_CALLS / calls_per_time))


def planned(
    scenario: Scenario, aim: Planner, method: str, placement: Placement, notes: Notes
) -> Record:
    began, r, trials = time.perf_counter(), scenario.fixed_r(), list[Record]()

    def held(network: Network) -> Scenario:
        return scenario.frozen_at(0, network).held_at(r)

    def trial(network: Network) -> tuple[Floats, Floats]:
        if not trials and placement.actors != "none":
            ray.enter_context(connected(placement.address))
        physics = (fresh := held(network)).physics
        # Far from any seed that a user would choose for a second opinion.
        physics = replace(physics, seed=physics.seed + ((len(trials) + 1) << 64))
        length = _trial_length(fresh, float(aim.goals.min()))
        trials.append(last := _measured(replace(fresh, physics=physics), length, placement))
        return last.columns["blocking"], last.columns["blocking_ci95"] / 1.96

    with ExitStack() as ray:
        plan = aim.plan(scenario.network, r, method, trial)
    record = trials[-1] if trials else _calculated(held(plan.network), plan.method)
    blocking, width = record.columns["blocking"], record.columns["blocking_ci95"]
    if names := listing(
        scenario.roster.named(~(blocking + width <= aim.goals * (1 + 1e-9)) & (aim.goals < 1))
    ):
        notes.add(Caution(f"the simulation could not confirm that these meet their goal: {names}"))
    links = zip(record.summary["links"], plan.added.tolist(), strict=True)
    summary = record.summary | {
        "seed": scenario.physics.seed,
        "seconds": time.perf_counter() - began,
        "command": "solve",
        "notes": notes.written,
        "method": plan.method,
        "exact": not trials,
        "fixed": False,
        "added_after_simulation": plan.added_after_trials,
        "links": [link | {"added": added} for link, added in links],
    }
    text = partial(assemble.scenario_text, scenario)
    record = _with_goals(
        scenario, replace(record, summary=summary, history={}, scenario=text), notes
    )
    record.summary["status"] = "not-converged" if record.summary["above_goal"] else "finished"
    return record
