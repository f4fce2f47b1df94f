"""The figures of a result. Each function draws one onto the axes that it is given."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prodform.base.arrays import Floats
from prodform.report import maps
from prodform.report.style import ACCENT, INK, MUTED, label, styled
from prodform.results.record import Record

Drawer = Callable[[Axes, Record], None]
SIZE = (5.6, 3.7)
_MOST_BARS, _MOST_POINTS, _MOST_LINES = 16, 1000, 10


def _name_ticks(axes: Axes, names: Sequence[str]) -> None:
    crowded = len(names) * max(map(len, names)) > 50
    labels = [label(name, 12) for name in names]
    axes.set_xticks(
        range(len(names)), labels, rotation=40 * crowded, ha="right" if crowded else "center"
    )


def _occupancy(axes: Axes, record: Record) -> None:
    measured, target = record.columns["occupancy"], record.columns["target"]
    width, count = np.nan_to_num(record.columns["ci95"], posinf=0), len(measured)
    legend = "measured, with 95% interval" if width.any() else "occupancy"
    axes.set_ylabel("occupancy")
    if count <= _MOST_BARS:
        axes.bar(
            range(count), measured, 0.6, yerr=width, color=INK, alpha=0.75, capsize=3, label=legend
        )
        if np.isfinite(target).any():
            axes.plot(target, "_", color=ACCENT, markersize=26, markeredgewidth=2, label="target")
        _name_ticks(axes, record.names)
        axes.margins(y=0.25)
        axes.set_xlim(-0.9, count - 0.1)
    elif np.isfinite(target).any():
        # The worst agents, and an even sample of the rest.
        shown = np.union1d(
            record.worst_first()[:100], np.arange(0, count, count // _MOST_POINTS + 1)
        )
        legend += f" ({len(shown):,} of {count:,} agents)" * (len(shown) < count)
        axes.errorbar(
            target[shown], measured[shown], width[shown], fmt=".", color=INK, lw=0.6, label=legend
        )
        span = [np.nanmin(target), np.nanmax(target)]
        axes.plot(span, span, color=ACCENT, linewidth=1, label="on target")
        axes.set_xlabel("target")
    else:
        axes.hist(measured, 40, color=INK)
        axes.set(xlabel="occupancy", ylabel="agents")
        return
    axes.legend(loc="upper left", ncols=2 if count <= _MOST_BARS else 1)


def _time_axis(axes: Axes, record: Record) -> None:
    history, changes = record.history, record.summary.get("changes", [])
    if not changes and history["time"][-1] > 100 * history["time"][0] and history["period"].std():
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:.0e}")  # typeset powers are slow to draw
    for place, change in enumerate(changes):
        axes.axvline(change["at"], color="#333", lw=0.8, ls=":", label=None if place else "change")
    ends = np.flatnonzero(np.diff(history["frozen"], prepend=0, append=0))
    for place, (first, last) in enumerate(ends.reshape(-1, 2)):
        span = history["time"][first] - history["period"][first], history["time"][last - 1]
        axes.axvspan(*span, color=MUTED, alpha=0.2, lw=0, label=None if place else "frozen")
    axes.minorticks_off()  # they take longer to draw than all the rest
    axes.set_xlabel("sweeps" if record.summary.get("replicas") else "network time")


def _rates_over_time(axes: Axes, record: Record) -> None:
    history, best = record.history, record.columns.get("exact_r")
    traces = [heading[2:] for heading in history if heading.startswith("r:")]
    traces = traces[:: -(-len(traces) // _MOST_LINES)]
    since = max([history["time"][0], *(change["at"] for change in record.summary["changes"])])
    for name in traces:
        (line,) = axes.plot(history["time"], history[f"r:{name}"], lw=1, label=label(name, 12))
        if best is not None:
            level = best[record.names.index(name)]
            axes.plot(
                [since, history["time"][-1]], [level] * 2, "--", lw=0.9, color=line.get_color()
            )
    if best is not None:
        axes.plot([], [], "--", color=MUTED, label="optimum")
    _time_axis(axes, record)
    axes.set_ylabel(
        "r" + f", {len(traces)} of {len(record.names):,} agents" * (len(traces) < len(record.names))
    )
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, handlelength=1.4)


def _error_over_time(axes: Axes, record: Record) -> None:
    history = record.history
    for column, colour, legend in (
        ("worst_error", MUTED, "worst agent, one period"),
        ("worst_average_error", INK, "worst agent, averaged"),
    ):
        errors = 100 * np.maximum(history[column], 1e-5)
        axes.semilogy(history["time"], errors, color=colour, linewidth=1, label=legend)
    if tolerance := record.summary["tolerance"]:
        axes.axhline(100 * tolerance, color=ACCENT, linewidth=1, label="tolerance")
    _time_axis(axes, record)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylabel("relative error (%)")
    axes.legend(loc="lower left", fontsize=8, frameon=True, edgecolor="none")


def _percentages(axes: Axes, names: Sequence[str], shares: Floats, what: str, of: str) -> None:
    if len(names) <= _MOST_BARS:
        axes.bar(range(len(names)), 100 * np.nan_to_num(shares), 0.6, color=INK, alpha=0.75)
        _name_ticks(axes, names)
        axes.set(ylabel=f"{what} (%)", xlim=(-0.9, len(names) - 0.1))
    else:
        axes.hist(100 * shares[np.isfinite(shares)], 30, color=INK, alpha=0.75)
        axes.set(xlabel=f"{what} (%)", ylabel=of)


def _utilisation(axes: Axes, record: Record) -> None:
    links = record.summary["links"]
    shares = np.array([link["utilisation"] for link in links], float)
    _percentages(axes, [link["name"] for link in links], shares, "utilisation", "links")


def _blocking(axes: Axes, record: Record) -> None:
    _percentages(axes, record.names, record.columns["blocking"], "blocking", "classes")


def drawers(record: Record) -> dict[str, Drawer]:
    """By title, the figures that this result has data for."""
    summary, columns, mapped = record.summary, record.columns, maps.can_draw(record)
    links, classes = "links" not in summary, "links" in summary
    tuned = summary["command"] == "run"
    candidates: list[tuple[str, Drawer, object]] = [
        ("Topology by error", maps.by_error, mapped and links and tuned),
        ("Topology by rate", maps.by_rate, mapped and links),
        ("Topology by utilisation", maps.by_utilisation, mapped and classes),
        ("Occupancy", _occupancy, True),
        ("Rates over time", _rates_over_time, tuned),
        ("Error over time", _error_over_time, tuned),
        ("Link utilisation", _utilisation, classes),
        ("Blocking", _blocking, np.isfinite(columns["blocking"]).any()),
    ]
    return {title: draw for title, draw, wanted in candidates if wanted}


def single(record: Record, draw: Drawer) -> Figure:
    with styled():
        figure = Figure(SIZE)
        # Fixed margins, since a layout engine would draw everything twice.
        right = 0.77 if draw is _rates_over_time else 0.97
        figure.subplots_adjust(0.13, 0.17, right, 0.96)
        if draw.__module__ == maps.__name__:
            figure.subplots_adjust(0.01, 0.02, 0.97, 0.98)
        draw(figure.add_subplot(), record)
    return figure


def overview(record: Record) -> Figure:
    chosen = drawers(record)
    rows = (len(chosen) + 1) // 2
    with styled():
        figure = Figure((2 * SIZE[0], rows * SIZE[1]), layout="constrained")
        for place, (title, draw) in enumerate(chosen.items(), 1):
            axes = figure.add_subplot(rows, 2, place, title=title)
            draw(axes, record)
    return figure
