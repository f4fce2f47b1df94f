"""The agents' means in each stage between two changes, and the time that the main figures cover."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from prodform.agents.stage_sums import MEASURED, TIME
from prodform.base.arrays import plain
from prodform.base.notes import Caution
from prodform.base.state import State, inner
from prodform.config.scenario import Scenario
from prodform.errors import amount
from prodform.messages.reading import Reading
from prodform.problem.outputs import StageMeans

_SCRAP = 0.02  # of the whole time


def means_of_stages(scenario: Scenario, sums: State, end: float) -> list[StageMeans]:
    """Return the means in the stages that a task reached before this network time."""
    starts, changes, stages = scenario.brief.stage_starts, set(scenario.changes), []
    for place, (start, until) in enumerate(zip(starts, [*starts[1:], math.inf], strict=False)):
        if TIME not in sums or not (time := float(sums[TIME][place, 0])):
            continue
        means = {name: rows[place] / time for name, rows in sums.items()}
        measured = inner(MEASURED, means)
        reading = Reading(means["occupancy"], means.get("blocking"), measurements=measured)
        until = min(until, end)
        # A run that an earlier release began has sums only from its resume on.
        since = start if math.isclose(until - start, time, rel_tol=1e-6) else until - time
        stages.append(StageMeans(since, until, start in changes, means.get("r"), reading))
    return stages


def as_entries(scenario: Scenario, stages: Sequence[StageMeans]) -> Iterator[dict[str, Any]]:
    """Yield the `stages` of result.json."""
    outputs = scenario.problem.outputs
    for count, stage in enumerate(stages, 1):
        seen = stage.reading
        blocking = None if scenario.traits.exclusive else seen.blocking
        means = {"r": stage.r, "occupancy": seen.occupancy, "blocking": blocking}
        for name, mean in seen.measurements.items():
            means[name] = None if name in outputs.working_measurements else mean
        more_columns, entries = outputs.of_stage(stages[:count])
        columns = {"name": scenario.network.names} | {
            name: plain(mean) for name, mean in (means | more_columns).items() if mean is not None
        }
        rows = zip(*columns.values(), strict=True)
        agents = [dict(zip(columns, row, strict=True)) for row in rows]
        yield {"from": stage.start, "to": stage.end, **entries, "agents": agents}


def caution_of_a_scrap(since: float, end: float, is_confirmed: bool) -> Iterator[Caution]:
    """Yield a warning if the main figures rest on very little of the time."""
    if end - since < _SCRAP * end and not is_confirmed:
        yield Caution(
            f"the main figures cover only the {amount(end - since)} units of time after the last "
            "change; `stages` in the result has the rest"
        )
