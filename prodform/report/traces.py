"""Figures of how a run went, epoch by epoch."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from prodform.base.arrays import Floats
from prodform.report.spots import Spot
from prodform.report.style import ACCENT, INK, MUTED, label, make_room, plain_ticks
from prodform.report.wording import heading, r_in_words
from prodform.results.record import Record

_MOST_LINES = 10
_MOST_QUEUES = 6
_LAST_EPOCHS = 63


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


def _lines(
    axes: Axes, record: Record, column: str, what: str, most: int, levels: Floats | None
) -> None:
    """Of some agents, each with a dashed line at its level."""
    history, idle = record.history, record.columns["rate"] == 0
    traces = [key.partition(":")[2] for key in history if key.startswith(f"{column}:")]
    # An agent keeps its colour from figure to figure, if there are colours enough.
    colours = {name: f"C{place}" for place, name in enumerate(traces) if len(traces) <= _MOST_LINES}
    if record.is_plan or column != "r":
        liveliest = sorted(traces, key=lambda name: -history[f"{column}:{name}"].std())[:most]
        traces = [name for name in traces if name in liveliest]
    else:
        traces = traces[:: -(-len(traces) // most)]
    changes = (change["at"] for change in record.summary.get("changes", []))
    span = [max([history["time"][0], *changes]), history["time"][-1]]
    for name in traces:
        if not idle[agent := record.names.index(name)]:
            (line,) = axes.plot(
                history["time"], history[f"{column}:{name}"], lw=1, color=colours.get(name),
                label=label(name, 14),
            )  # fmt: skip
            if levels is not None:
                axes.plot(span, [levels[agent]] * 2, "--", lw=0.9, color=line.get_color())
    if levels is not None and np.isfinite(levels).any():
        axes.plot([], [], "--", color=MUTED, label="optimum" if column == "r" else "target")
    _time_axis(axes, record)
    count = len(record.names)
    if len(traces) < count:
        what += f"; {len(traces)} of {count:,} agents"
    axes.set_ylabel(what)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, handlelength=1.4)
    make_room(axes, right=0.73)


def rates(axes: Axes, record: Record) -> list[Spot]:
    what = "share on first route" if record.is_plan else r_in_words(record)
    _lines(axes, record, "r", what, _MOST_LINES, record.columns.get("exact_r"))
    return []


def occupancy(axes: Axes, record: Record) -> list[Spot]:
    record = replace(
        record, history={key: own[-_LAST_EPOCHS:] for key, own in record.history.items()}
    )
    _lines(axes, record, "occupancy", heading(record, "occupancy"), 2, record.columns["target"])
    return []


def queues(axes: Axes, record: Record) -> list[Spot]:
    """Draw the mean length, in each period, of the queues that vary most."""
    _lines(axes, record, "queue", "packets held", _MOST_QUEUES, None)
    axes.set_yscale("symlog", linthresh=1, linscale=0.4)
    axes.set_ylim(bottom=0)
    plain_ticks(axes.yaxis)
    return []


def error(axes: Axes, record: Record) -> list[Spot]:
    history = record.history
    for column, colour, legend in (
        ("worst_error", MUTED, "one period"),
        ("worst_average_error", INK, "averaged"),
    )[: 1 if record.summary.get("mixed") is False else 2]:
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
