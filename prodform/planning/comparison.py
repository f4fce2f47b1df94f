"""Blocking before and after routing."""

from dataclasses import replace

import numpy as np

from prodform.analysis.optimum import cheap_model
from prodform.base.notes import Notes
from prodform.config.scenario import Scenario
from prodform.network.load import SplitsLoad
from prodform.planning.trials import calculated, measured, with_goals
from prodform.results.columns import blocking_of_all_calls
from prodform.results.record import Record
from prodform.runtime.placement import Placement


def with_comparison(scenario: Scenario, record: Record, notes: Notes) -> Record:
    """Where classes split their load, add their blocking on their first routes alone."""
    if not (isinstance(scenario.network, SplitsLoad) and scenario.has_objective):
        return record
    summary = record.summary
    stage = sum(at < summary["time"] for at in scenario.changes)
    shares = np.where(scenario.brief.fixed, scenario.brief.start, scenario.network.resting_r())
    before = scenario.frozen_at(stage).held_at(shares)
    if "method" in summary or cheap_model(before, 0):
        found = calculated(before, summary.get("method", "auto"))
    else:
        found = measured(before, summary["time"] / 10, Placement("none"))
    columns = record.columns | {"blocking_before": found.columns["blocking"]}
    summary = summary.copy()
    summary["all_calls"] = blocking_of_all_calls(scenario, stage, columns)
    return with_goals(scenario, replace(record, summary=summary, columns=columns), notes)
