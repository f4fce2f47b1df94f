"""A search for capacities, with the simulations that check it."""

import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from prodform.agents.findings import Z95
from prodform.base.arrays import Floats
from prodform.base.notes import Caution, Notes
from prodform.config.scenario import Scenario
from prodform.errors import listing
from prodform.network.core import Network
from prodform.objectives.planner import SURE, Planner
from prodform.planning.trials import calculated, measured, with_goals
from prodform.results import assemble, verdict
from prodform.results.record import Record
from prodform.runtime.connection import connected
from prodform.runtime.placement import Placement


def planned(
    scenario: Scenario, aim: Planner, method: str, placement: Placement, notes: Notes
) -> Record:
    """Return the record of the planned network, from its trial or else by calculation."""
    began = time.perf_counter()
    r = scenario.fixed_r()
    trials: dict[Network, Record] = {}

    def held(network: Network) -> Scenario:
        return scenario.frozen_at(0, network).held_at(r)

    def trial(network: Network) -> tuple[Floats, Floats]:
        if not trials and placement.actors != "none":
            ray.enter_context(connected(placement.address))
        physics = (fresh := held(network)).physics
        # Far from any seed that a user would choose for a second opinion.
        physics = replace(physics, seed=physics.seed + ((len(trials) + 1) << 64))
        rates = np.exp(r) / fresh.holding
        length = fresh.engine.trial_length(aim.goals.min(), rates, fresh.brief.event_duration)
        trials[network] = last = measured(replace(fresh, physics=physics), length, placement)
        return last.columns["blocking"], last.columns["blocking_ci95"] / Z95

    with ExitStack() as ray:
        plan = aim.plan(scenario.network, r, method, trial)
    record = trials[plan.network] if trials else calculated(held(plan.network), plan.method)
    doubt = SURE / Z95 * record.columns["blocking_ci95"]
    sure = (record.columns["blocking"] + doubt <= aim.goals * (1 + 1e-9)) | (aim.goals == 1)
    if unconfirmed := scenario.roster.named(~sure):
        notes.add(Caution(f"the simulation could not confirm the goal of {listing(unconfirmed)}"))
    summary = record.summary.copy()
    summary["seed"] = scenario.physics.seed
    summary["seconds"] = time.perf_counter() - began
    summary["command"] = "solve"
    summary["notes"] = notes.written
    summary["method"] = plan.method
    summary["exact"] = not trials
    summary["fixed"] = False
    summary["added_after_simulation"] = summary["removed_after_simulation"] = None
    if (changed := plan.changed_by_trials) is not None:
        summary["added_after_simulation"] = int(changed[changed > 0].sum())
        summary["removed_after_simulation"] = -int(changed[changed < 0].sum())
    summary["unconfirmed"] = unconfirmed
    for link, added in zip(summary["links"], plan.added.tolist(), strict=True):
        link["added"] = added
    text = partial(assemble.scenario_text, scenario)
    record = replace(record, summary=summary, history={}, scenario=text)
    record = with_goals(scenario, record, notes, np.nan_to_num(doubt))
    record.summary["status"] = verdict.of_plan(record.summary["above_goal"])
    return record
