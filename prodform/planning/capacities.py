"""A search for capacities, from its scenario to its record."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.files import write_text
from prodform.base.notes import Caution, Notes
from prodform.base.state import State
from prodform.config.identity import identity
from prodform.config.scenario import Scenario
from prodform.errors import InputError, listing
from prodform.kinds import presenter_called
from prodform.objectives.planner import SURE, Design, Planner
from prodform.planning.checks import Checks
from prodform.planning.trials import calculated, with_goals
from prodform.presenting.record import Record
from prodform.presenting.summary import Summary
from prodform.results import assemble, folder, verdict
from prodform.runtime import checkpoint
from prodform.runtime.placement import Placement


def planned(
    scenario: Scenario, aim: Planner, method: str, placement: Placement, notes: Notes,
    out: Path | None, resume: bool,
) -> Record:  # fmt: skip
    """Return the record of the planned network, from its trial or else by calculation."""
    began = time.perf_counter()
    digests = identity(scenario) if out else {}

    def save(trials: State) -> None:
        if out:
            checkpoint.save(out, checkpoint.Snapshot(trials, {}), digests)

    with ExitStack() as stack:
        checks = Checks(scenario, aim.goals, placement, stack, notes.tell, save)
        if out and resume:
            checks.known = _trials_in(out, digests, notes)
        elif out:
            save({})
            write_text(out / folder.SCENARIO, assemble.scenario_text(scenario))
        plan = aim.plan(scenario.network, scenario.fixed_r(), method, checks.trial)
        if plan.changed_by_trials is None:
            record = calculated(checks.held(plan.cases[0]), plan.method)
        else:
            record = checks.record_of(plan.cases[0])

    summary = record.summary.copy()
    summary["seed"] = scenario.physics.seed
    summary["seconds"] = time.perf_counter() - began
    summary["notes"] = notes.written
    goals = np.where([case.cut_off for case in plan.cases], 1, aim.goals)
    _add_plan(summary, plan, goals, scenario)
    notes.add(*_cautions(summary))
    text = partial(assemble.scenario_text, scenario)
    record = replace(record, summary=summary, history={}, scenario=text).extended(
        presenter=presenter_called("capacity")
    )
    at_least = plan.blocking.mean - SURE * np.nan_to_num(plan.blocking.error)
    record = with_goals(scenario, record, notes, np.where(goals < 1, at_least, 0).max(axis=0))
    record.summary["status"] = verdict.of_plan(record.summary["above_goal"])
    return record


def _trials_in(out: Path, digests: dict[str, str], notes: Notes) -> State:
    try:
        return checkpoint.load(out, digests, notes).arrays
    except checkpoint.Mismatch as error:
        raise InputError(f"{error}; repeat the call that began it, or use a new folder") from None


def _add_plan(summary: Summary, plan: Design, goals: Floats, scenario: Scenario) -> None:
    summary["command"] = "solve"
    summary["method"] = plan.method
    summary["exact"] = plan.changed_by_trials is None
    summary["fixed"] = False
    summary["cost"] = plan.cost
    summary["cost_at_least"] = plan.cost_at_least
    summary["added_after_simulation"] = summary["removed_after_simulation"] = None
    if (changed := plan.changed_by_trials) is not None:
        summary["added_after_simulation"] = int(changed[changed > 0].sum())
        summary["removed_after_simulation"] = -int(changed[changed < 0].sum())
    sure = (plan.blocking.mean + SURE * plan.blocking.error <= goals * (1 + 1e-9)) | (goals == 1)
    summary["unconfirmed"] = scenario.roster.named(~sure.all(axis=0))
    for link, added in zip(summary["links"], plan.added.tolist(), strict=True):
        link["added"] = added
    if plan.failures:
        summary["failures"] = _failures(plan, goals, scenario)


def _failures(plan: Design, goals: Floats, scenario: Scenario) -> list[dict[str, Any]]:
    """Those that bring a class closest to its goal come first."""
    closeness = np.where(goals < 1, plan.blocking.mean / goals, -1)[1:]
    entries: list[dict[str, Any]] = []
    for place in np.argsort(-closeness.max(axis=1), kind="stable"):
        worst, case = int(closeness[place].argmax()), place + 1
        any_left = goals[case, worst] < 1
        entries.append(
            {
                "link": plan.failures[place],
                "worst_class": scenario.network.names[worst] if any_left else None,
                "blocking": float(plan.blocking.mean[case, worst]) if any_left else None,
                "cut_off": scenario.roster.named(plan.cases[case].cut_off & ~plan.cases[0].cut_off),
            }
        )
    return entries


def _cautions(summary: Summary) -> Iterator[Caution]:
    if unconfirmed := listing(summary["unconfirmed"]):
        yield Caution(f"the simulation could not confirm the goal of {unconfirmed}")
    if bridges := [own["link"] for own in summary.get("failures", []) if own["cut_off"]]:
        yield Caution(
            f"classes are cut off, at any capacity, if one of these fails: {listing(bridges)}"
        )
