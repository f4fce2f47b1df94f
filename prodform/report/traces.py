"""Draws how a run went, epoch by epoch."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from prodform.base.arrays import Floats
from prodform.presenting.figures import ErrorTrace, Trace
from prodform.presenting.record import Record
from prodform.presenting.usual_figures import MOST_LINES
from prodform.report.style import ACCENT, INK, MUTED, label, make_room, plain_ticks
from prodform.report.tooltips import Tooltip


def _time_axis(axes: Axes, record: Record) -> None:
    history, changes = record.history, record.summary.get("changes", [])
    if not changes and history["time"][-1] > 100 * history["time"][0] and history["period"].std():
        axes.set_xscale("log")
    plain_ticks(axes.xaxis)
    for place, change in enumerate(changes):
        axes.axvline(change["at"], color="#333", lw=0.8, ls=":", label=None if place else "change")
    ends = np.flatnonzero(np.diff(history["frozen"], prepend=0, append=0))
    for place, (first, last) in enumerate(ends.reshape(-1, 2)):
        span = history["time"][first] - history["period"][first], history["time"][last - 1]
        if record.summary["command"] == "run":
            legend = None if place else "confirming"
            axes.axvspan(*span, color=MUTED, alpha=0.2, lw=0, label=legend)
    axes.minorticks_off()  # they take longer to draw than all the rest
    axes.set_xlabel("sweeps" if record.summary.get("replicas") else "network time")


def _chosen(trace: Trace, history: dict[str, Floats], traced: list[str]) -> list[str]:
    if not trace.liveliest:
        return traced[:: -(-len(traced) // trace.most_lines)]
    by_spread = sorted(traced, key=lambda name: -history[f"{trace.column}:{name}"].std())
    return [name for name in traced if name in by_spread[: trace.most_lines]]


def draw_trace(axes: Axes, trace: Trace, record: Record) -> list[Tooltip]:
    """Draw a line for each of some agents, and a dashed one at its level."""
    if trace.last_epochs:
        latest = {key: values[-trace.last_epochs :] for key, values in record.history.items()}
        record = replace(record, history=latest)
    history, levels, idle = record.history, trace.levels, record.columns["rate"] == 0
    traced = [key.partition(":")[2] for key in history if key.startswith(f"{trace.column}:")]
    # An agent keeps its colour from figure to figure, if there are colours enough.
    colours = {name: f"C{place}" for place, name in enumerate(traced) if len(traced) <= MOST_LINES}
    chosen = _chosen(trace, history, traced)
    changes = (change["at"] for change in record.summary.get("changes", []))
    span = [max([history["time"][0], *changes]), history["time"][-1]]
    for name in chosen:
        if not idle[agent := record.names.index(name)]:
            (line,) = axes.plot(
                history["time"], history[f"{trace.column}:{name}"], lw=1, color=colours.get(name),
                label=label(name, 14),
            )  # fmt: skip
            if levels is not None:
                axes.plot(span, [levels[agent]] * 2, "--", lw=0.9, color=line.get_color())
    if levels is not None and np.isfinite(levels).any():
        axes.plot([], [], "--", color=MUTED, label=trace.level_legend)

    _time_axis(axes, record)
    count = len(record.names)
    part = f"; {len(chosen)} of {count:,} agents" if len(chosen) < count else ""
    axes.set_ylabel(trace.axis + part)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, handlelength=1.4)
    make_room(axes, right=0.73)
    if trace.counts:
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        axes.set_ylim(bottom=0)
        plain_ticks(axes.yaxis)
    return []


def draw_error_trace(axes: Axes, trace: ErrorTrace, record: Record) -> list[Tooltip]:
    """Draw the worst error of each period, and of the averages if the network mixed."""
    history = record.history
    for column, colour, legend in (
        ("worst_error", MUTED, "one period"),
        ("worst_average_error", INK, "averaged"),
    )[: 1 if record.is_unmixed else 2]:
        errors = 100 * np.maximum(history[column], 1e-5)
        axes.semilogy(history["time"], errors, color=colour, linewidth=1, label=legend)
    if tolerance := record.summary["tolerance"]:
        axes.axhline(100 * tolerance, color=ACCENT, linewidth=1, label="tolerance")
    _time_axis(axes, record)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylabel("relative error of the worst agent (%)")
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 0.99), ncols=5, fontsize=8, borderpad=0,
        handlelength=1.2, columnspacing=1,
    )  # fmt: skip
    make_room(axes, top=0.92)
    return []
