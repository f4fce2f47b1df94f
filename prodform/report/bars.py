"""Draws the figures that have a named row for each of a few things."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from prodform.base.arrays import Floats, Ints
from prodform.presenting.figures import Bars, Deviations
from prodform.presenting.record import Record
from prodform.report.style import ACCENT, INK, MUTED, label, make_room
from prodform.report.tooltips import Tooltip

_MARKERS = {  # the shape, colour and size of each role
    "before": ("o", "#222", 5),
    "goal": ("|", ACCENT, 11),
    "beyond before": (">", "#222", 5),
    "beyond": (">", ACCENT, 5),
}


def plain_bars(axes: Axes, values: Floats, widths: Floats | None = None) -> None:
    """Draw a bar in each row, with any intervals."""
    errors = None
    if widths is not None and np.nan_to_num(widths).any():
        errors = np.nan_to_num(widths, posinf=0)
    axes.barh(range(len(values)), values, 0.66, xerr=errors, color=INK, alpha=0.8, ecolor="#222")


def draw_bars(axes: Axes, bars: Bars, record: Record) -> list[Tooltip]:
    """Draw the bars and their marks."""
    shown = bars.shown
    plain_bars(axes, bars.values[shown], None if bars.widths is None else bars.widths[shown])
    for legend, values, role in bars.marks:
        if np.isfinite(values[shown]).any():
            shape, colour, size = _MARKERS[role]
            rows = range(len(shown))
            axes.plot(values[shown], rows, shape, color=colour, ms=size, mew=2, label=legend)
    if bars.span:
        axes.set_xlim(*bars.span)
    if bars.logarithmic_from:
        axes.set_xscale("log")
        axes.set_xlim(left=bars.logarithmic_from)
        axes.xaxis.set_major_formatter("{x:g}")
    return _name_rows(axes, bars.names, shown, bars.tooltips, bars.axis)


def draw_deviations(axes: Axes, deviations: Deviations, record: Record) -> list[Tooltip]:
    """Draw the dots, over the band of the tolerance."""
    shown, tolerance = deviations.shown, deviations.tolerance
    if tolerance:
        axes.axvspan(-tolerance, tolerance, color="#1b7f4b", alpha=0.1, lw=0, label="tolerance")
    axes.axvline(0, color=MUTED, lw=0.8)
    values, widths = deviations.values[shown], deviations.widths[shown]
    axes.errorbar(values, range(len(shown)), xerr=widths, fmt="o", ms=4, color=INK, lw=1)
    return _name_rows(axes, record.names, shown, record.tooltips(shown), deviations.axis)


def _name_rows(
    axes: Axes, names: Sequence[str], shown: Ints, texts: list[str], axis: str
) -> list[Tooltip]:
    """Name the rows that have been drawn, and leave room for the names and a legend."""
    ticks = [label(names[place], 30) for place in shown]
    axes.set_yticks(range(len(shown)), ticks, fontsize=8.5)
    axes.tick_params(axis="y", length=0)
    part = f"; {len(shown)} of {len(names):,}" if len(shown) < len(names) else ""
    axes.set(xlabel=axis + part, ylim=(len(shown) - 0.4, -0.6))
    if axes.get_legend_handles_labels()[1]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 0.99), ncols=3, fontsize=8, borderpad=0)
    height = 1.1 + min(0.35 * len(shown), 2.8)
    margin = 0.05 + 0.0125 * max(map(len, ticks), default=0)
    make_room(axes, height, left=margin, bottom=0.5 / height, right=0.96, top=1 - 0.3 / height)
    left, right = axes.get_xlim()
    return [Tooltip((left, row), (right, row), text) for row, text in enumerate(texts)]
