"""What a cell of a scaling study does, and the row that is kept of it."""

import time
from contextlib import nullcontext

from prodform import tasks
from prodform.base.notes import cautions_in
from prodform.config.assembly import build, planned_ahead
from prodform.config.draft import Draft
from prodform.config.scenario import Scenario
from prodform.errors import ProdformError
from prodform.runtime.loop import Progress
from prodform.runtime.placement import Placement
from prodform.runtime.sizing import sized
from prodform.studies.arrival import Trail
from prodform.studies.memory import PeakMemory
from prodform.studies.task import Row, failure

FIELDS = (
    *("agents", "shards", "agent_actors", "nodes", "ghosts", "status", "epochs", "time", "seconds"),
    *("transitions", "startup_seconds", "seconds_per_epoch", "transitions_per_second"),
    *("peak_memory_bytes", "bytes_exchanged", "epochs_to_tolerance", "time_to_tolerance"),
    *("final_error", "seconds_to_tolerance", "engine", "edges", "time_to_within", "within_by"),
)
NETWORK_TIMES = {"time_to_within": "time to within", "time_to_tolerance": "time to tolerance"}
MACHINE_COSTS = {
    "startup_seconds": "start-up (s)",
    "seconds_per_epoch": "s per epoch",
    "transitions_per_second": "transitions/s",
    "peak_memory_bytes": "peak bytes",
    "bytes_exchanged": "bytes sent",
    "seconds_to_tolerance": "s to tolerance",
}
TITLES = NETWORK_TIMES | MACHINE_COSTS


def _edges(scenario: Scenario) -> int | None:
    """Return the pairs of agents that are neighbours, where that has a meaning."""
    lists = scenario.network.neighbour_lists()
    return None if lists is None else len(lists[1]) // 2


def _measured(draft: Draft, placement: Placement, force: bool, is_timed: bool) -> Row:
    began, startup, peak = time.perf_counter(), list[float](), PeakMemory()

    def watch(progress: Progress) -> None:
        if not startup:
            startup.append(time.perf_counter() - began - progress.seconds)
            peak.sample()
        trail.watch(progress)

    with peak if is_timed else nullcontext():
        scenario = build(draft)
        tasks.require_solvable(scenario, force)
        scenario = sized(planned_ahead(scenario), placement)
        trail = Trail(scenario)
        record = tasks.tune(scenario, placement, watch=watch)
    summary, placed = record.summary, record.summary["execution"]
    converged, arrival = summary["status"] == "converged", trail.arrival()
    row = {
        "agents": len(record.names),
        **{key: placed[key] for key in ("shards", "agent_actors", "nodes", "ghosts")},
        **{key: summary[key] for key in ("status", "epochs", "time", "seconds", "transitions")},
        "startup_seconds": startup[0],
        "seconds_per_epoch": summary["seconds"] / summary["epochs"],
        "transitions_per_second": summary["transitions"] / summary["seconds"],
        "peak_memory_bytes": peak.bytes,
        "bytes_exchanged": placed["bytes_exchanged"],
        "epochs_to_tolerance": summary["epochs"] if converged else None,
        "time_to_tolerance": summary["time"] if converged else None,
        "final_error": record.worst_error(),
        "seconds_to_tolerance": summary["seconds"] if converged else None,
        "engine": summary["engine"],
        "edges": _edges(scenario),
        "time_to_within": arrival.time,
        "within_by": arrival.method,
        "clock": scenario.engine.clock_name,
        "warnings": list(map(str, cautions_in(summary["notes"]))),
    }
    return row if is_timed else row | dict.fromkeys(("seconds", *MACHINE_COSTS))


def outcome_at_size(draft: Draft, placement: Placement, force: bool, is_timed: bool) -> Row:
    """Build and tune the scenario. A cell that shares the machine with others is not timed."""
    try:
        return _measured(draft, placement, force, is_timed)
    except (ProdformError, MemoryError) as error:
        return failure(error)
