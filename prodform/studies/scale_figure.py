"""The figures of a scaling study: a column against the number of agents, on logarithmic axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from prodform.report import style
from prodform.studies.fits import Series, by_size, exponent_in_words, setting_in_words
from prodform.studies.scale_cell import NETWORK_TIMES, TITLES
from prodform.studies.task import Row

_PANEL = 5.2, 3.7
_MARKERS = "osDv<>PX"


def _draw_series(
    axes: Axes, rows: list[Row], column: str, label: str, look: dict[str, Any]
) -> None:
    groups = [[run for run in runs if run[column]] for runs in by_size(rows).values()]
    agents, middle, low, high = np.reshape(
        [
            (np.mean([run["agents"] for run in runs]), np.exp(np.log(y).mean()), min(y), max(y))
            for runs in groups
            if (y := [run[column] for run in runs])
        ],
        (-1, 4),
    ).T
    axes.fill_between(agents, low, high, color=look["color"], alpha=0.18, linewidth=0)
    axes.plot(agents, middle, label=label, linewidth=1.4, markersize=5, **look)
    all_converged = [
        all(run["status"] == "converged" for run in runs)
        for runs, valued in zip(by_size(rows).values(), groups, strict=True)
        if valued
    ]
    hollow = ~np.array(all_converged, bool)
    axes.plot(agents[hollow], middle[hollow], ls="", markersize=5, markerfacecolor="white", **look)
    if column in NETWORK_TIMES:
        is_known = column != "time_to_within"
        cut = [r for r in rows if r["time"] and not r[column] and (is_known or r["within_by"])]
        ended = [run["agents"] for run in cut], [run["time"] for run in cut]
        axes.plot(*ended, "^", color=look["color"], markerfacecolor="none")


def _draw_column(
    axes: Axes, column: str, series: Sequence[Series], fits: Sequence[Row], clock_name: str
) -> None:
    axes.set(xscale="log", yscale="log", xlabel="agents", title=TITLES[column])
    axes.set_ylabel(clock_name if column in NETWORK_TIMES else "")
    for number, (setting, rows) in enumerate(series):
        own = [fit for fit in fits if (fit["column"], fit["setting"]) == (column, setting)]
        slopes = own and f"slope {', then '.join(map(exponent_in_words, own))}"
        label = ": ".join(filter(None, [style.label(setting_in_words(setting), 50), slopes or ""]))
        look = {
            "color": style.COLOURS[number % len(style.COLOURS)],
            "marker": _MARKERS[(number + number // len(style.COLOURS)) % len(_MARKERS)],
        }
        _draw_series(axes, rows, column, label, look)
    if axes.get_legend_handles_labels()[1]:
        axes.legend(fontsize=8)
    style.plain_ticks(axes.xaxis, axes.yaxis)
    low, high = axes.get_ylim()
    if high < 100 * low:  # there may be no power of ten in between
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.grid(color="#e4e7ec", linewidth=0.6)


def _caption(rows: Sequence[Row], columns: Sequence[str]) -> str:
    lines = []
    if (seeds := len({row["seed"] for row in rows})) > 1:
        lines.append(
            f"Geometric means of {seeds} seeds, with their range; slopes with 95% intervals."
        )
    if any(row["status"] != "converged" for row in rows):
        lines.append("Hollow: some run did not converge. △: a run ended here without the value.")
    methods = sorted({row["within_by"] for row in rows if row["within_by"]})
    if methods and "time_to_within" in columns:
        names = {"exact": "exact calculation", "sample": "independent samples"}
        lines.append(f"True errors are by {' or '.join(names[method] for method in methods)}.")
    return "\n".join(lines)


def figure_of(
    columns: Sequence[str], series: Sequence[Series], fits: Sequence[Row], clock_name: str
) -> Figure:
    """Return a figure with a panel for each column, and in each a band for each setting."""
    across = max(min(len(columns), 2 if len(columns) <= 4 else 3), 1)
    down = max(-(-len(columns) // across), 1)
    with style.styled():
        figure = Figure((across * _PANEL[0], down * _PANEL[1]), layout="constrained")
        for place, column in enumerate(columns, 1):
            _draw_column(figure.add_subplot(down, across, place), column, series, fits, clock_name)
        caption = _caption([row for _, rows in series for row in rows], columns)
        figure.supxlabel(caption, fontsize=7.5, color="#555")
    return figure
