"""How things were before: the blocking on first routes, or goodput and delay without tuning."""

from dataclasses import replace

import numpy as np

from prodform.analysis.optimum import cheap_model
from prodform.base.notes import Notes
from prodform.config.scenario import Scenario
from prodform.coordinator.clocks import Unbroken
from prodform.kinds import presenter_called
from prodform.network.load import SplitsLoad
from prodform.network.reporting import Compared
from prodform.planning.trials import calculated, measured, with_goals
from prodform.presenting.record import Record
from prodform.results.columns import blocking_of_all_calls
from prodform.runtime.placement import Placement

# A measurement of how things were takes so many holding times of all agents together, which is a
# fraction of a second, but at least so many of each. Its figures are then known to a few percent.
# It never takes longer than the run did.
_WORK, _SHORTEST = 3e6, 1e4


def with_comparison(scenario: Scenario, record: Record, notes: Notes) -> Record:
    """Add the columns that say how things were before, for the networks that have those."""
    if scenario.has_objective and isinstance(scenario.network, SplitsLoad):
        return _with_first_routes(scenario, record, notes)
    was_run = record.summary["command"] == "run"
    if was_run and isinstance(scenario.network, Compared):
        return _with_untuned(scenario, scenario.network, record, notes)
    return record


def _with_untuned(scenario: Scenario, network: Compared, record: Record, notes: Notes) -> Record:
    given = network.before()
    stage = sum(at < record.summary["time"] for at in scenario.changes)
    before = scenario.frozen_at(stage, given)
    before = before.held_at(np.where(scenario.brief.fixed, scenario.brief.start, before.fixed_r()))
    here = Placement("none")
    duration = max(_WORK / len(given), _SHORTEST) * before.unit
    found = measured(before, min(duration, record.summary["time"]), here)
    if not found.summary["mixed"]:  # a mean over phases would hide that each starves somebody
        duration = min(_SHORTEST * before.unit, record.summary["time"])
        found = measured(before, duration, here, Unbroken)
        notes.add(
            "before tuning, the network stays in one phase for long stretches; its figures are "
            "from one such stretch"
        )
    columns = {f"{name}_before": found.columns[name] for name in network.compared}
    summary = record.summary.copy()
    if "unstable" in found.summary:
        summary["unstable_before"] = found.summary["unstable"]
    return replace(record, summary=summary, columns=record.columns | columns)


def _with_first_routes(scenario: Scenario, record: Record, notes: Notes) -> Record:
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
    return with_goals(
        scenario,
        replace(record, summary=summary, columns=columns).extended(
            presenter=presenter_called("routing")
        ),
        notes,
    )
