"""One generated topology at growing sizes."""

import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from prodform import tasks
from prodform.base.files import write_csv
from prodform.config.assembly import build
from prodform.config.draft import Draft
from prodform.errors import InputError
from prodform.results.folder import claimed
from prodform.runtime.connection import connected
from prodform.runtime.loop import Progress
from prodform.runtime.placement import Placement
from prodform.studies.memory import PeakMemory
from prodform.studies.task import Row
from prodform.topology import limits

_SECONDS_PER_SIZE = 60.0  # where the scenario sets no budget
_CURVES = {
    "startup_seconds": "start-up (s)",
    "seconds_per_epoch": "s per epoch",
    "transitions_per_second": "transitions/s",
    "peak_memory_bytes": "peak bytes",
    "bytes_exchanged": "bytes sent",
    "time_to_tolerance": "time to tolerance",
    "seconds_to_tolerance": "s to tolerance",
}
HEADINGS = {"agents": "agents", "shards": "shards", "epochs": "epochs"} | _CURVES
HEADINGS["final_error"] = "error"


def at_size(draft: Draft, size: int) -> Draft:
    network, stop = draft.settings.get("network"), draft.settings.get("stop", {})
    if not isinstance(network, dict) or "generator" not in network:
        raise InputError(
            f"{draft.name}: scale needs a network.generator that takes n; see `scaling`"
        )
    limits.require_size(size, 0, "lower --sizes")
    args = network.get("args", {})
    if not isinstance(args, dict) or not isinstance(stop, dict):
        return draft  # the schema will say what is wrong
    values: Row = {"network.args": {k: v for k, v in args.items() if k not in ("rows", "cols")}}
    if not {"epochs", "time", "seconds"} & stop.keys():
        values["stop.seconds"] = _SECONDS_PER_SIZE
    return draft.with_values(values | {"network.args.n": size})


def _measure(draft: Draft, placement: Placement, force: bool, tell: tasks.Teller) -> Row:
    began, startup = time.perf_counter(), list[float]()

    def watch(progress: Progress) -> None:
        if not startup:
            startup.append(time.perf_counter() - began - progress.seconds)
            peak.sample()

    with PeakMemory() as peak:
        scenario = build(draft)
        tasks.require_solvable(scenario, force)
        record = tasks.tune(scenario, placement, watch=watch, tell=tell)
    summary, placed = record.summary, record.summary["execution"]
    converged = summary["status"] == "converged"
    return {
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
    }


def _curve(rows: Sequence[Row], column: str) -> Any:
    return np.array([(row["agents"], row[column]) for row in rows if row[column]]).reshape(-1, 2).T


def exponent(rows: Sequence[Row], column: str) -> float | None:
    agents, values = _curve(rows, column)
    if len(set(agents)) < 2:
        return None
    return float(np.polyfit(np.log(agents), np.log(values), 1)[0])


def _plot(series: dict[str, list[Row]], out: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    from prodform.report import style

    with style.styled():
        figure = Figure((13, 6), layout="constrained")
        measured = [c for c in _CURVES if any(_curve(rows, c).size for rows in series.values())]
        for place, column in enumerate(measured, 1):
            axes = figure.add_subplot(2, 4, place, title=_CURVES[column], xlabel="agents")
            for name, rows in series.items():
                if (points := _curve(rows, column)).size:
                    slope = exponent(rows, column)
                    fit = "" if slope is None else f": slope {slope:.2f}"
                    axes.loglog(*points, "o-", label=f"shards {name}{fit}")
                    axes.legend()
            style.plain_ticks(axes.xaxis, axes.yaxis)
            low, high = axes.get_ylim()
            if high < 100 * low:  # there may be no power of ten in between
                axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    style.save(figure, out / "scale")


def scale(
    draft: Draft, sizes: Sequence[int], shards: Sequence[int | None], placement: Placement,
    force: bool, out: Callable[[], Path | None], announce: Callable[[Row], None],
    tell: tasks.Teller,
) -> Row:  # fmt: skip
    """Time a run at each size and number of shards, and return the rows and fitted exponents.

    All sizes share one Ray, so its own start is in no row.
    """
    drafts = [at_size(draft, size) for size in sizes]
    smallest = build(at_size(draft, min(sizes)))
    if smallest.aim(0).is_planned:
        raise InputError(
            "scale times the tuning of rates, and does not plan capacities; use `sweep` with the "
            "task solve, and vary network.args.n"
        )
    tasks.require_solvable(smallest, force)
    series: dict[str, list[Row]] = {str(count or "auto"): [] for count in shards}
    rows: list[Row] = []
    folder = out()
    ray = nullcontext() if placement.actors == "none" else connected(placement.address)
    with claimed(folder, may_hold_files=False) if folder else nullcontext(), ray:
        for sized in drafts:
            for count in shards:
                rows.append(_measure(sized, replace(placement, shards=count), force, tell))
                series[str(count or "auto")].append(rows[-1])
                if folder:
                    write_csv(
                        folder / "scale.csv", list(rows[0]), [list(row.values()) for row in rows]
                    )
                announce(rows[-1])
        if folder:
            _plot(series, folder)
    exponents = {
        name: {column: exponent(runs, column) for column in _CURVES}
        for name, runs in series.items()
    }
    return {"format": 1, "rows": rows, "exponents": exponents, "folder": str(folder)}
