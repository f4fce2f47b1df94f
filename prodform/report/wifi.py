"""The figures of 802.11 links: the floor by channel, and goodput before and after."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap

from prodform.base.arrays import Ints
from prodform.report import maps, rankings
from prodform.report.spots import MOST_SPOTS, Spot, agent_texts
from prodform.report.style import ACCENT, COLOURS, INK, MUTED
from prodform.results.record import Record

_MOST_VECTORS = 1500


def by_channel(axes: Axes, record: Record) -> list[Spot]:
    """Draw each link in the colour of its channel. The lines are the conflicts that remain."""
    channel = record.columns["channel"]
    used = np.unique(channel[np.isfinite(channel)])
    place = np.where(np.isfinite(channel), np.searchsorted(used, channel), np.nan)
    palette = ListedColormap(COLOURS[: len(used)]) if len(used) <= len(COLOURS) else "turbo"
    colours = 256 if isinstance(palette, str) else len(used)
    norm = BoundaryNorm(np.arange(len(used) + 1) - 0.5, colours)
    edges = record.drawing.get("edges", np.empty(0, int))
    conflicts = np.bincount(edges.ravel(), minlength=len(channel)).astype(float)
    ticks = [f"{number:g}" for number in used]
    fixed = np.isnan(record.columns["target"]) & ("channel_plan" in record.summary)
    legend = "channel; a cross marks a fixed link" if fixed.any() else "channel"
    return maps.agents_map(
        axes, record, place, legend, conflicts, ticks, crossed=fixed, cmap=palette, norm=norm
    )


def goodput(axes: Axes, record: Record) -> list[Spot]:
    """Draw a row for each link, or of many links for those that had least before."""
    columns, count = record.columns, len(record.names)
    unknown = np.full(count, np.nan)
    now, before, goal = (
        columns.get(name, unknown) for name in ("goodput", "goodput_before", "goodput_goal")
    )
    shown: Ints = np.arange(count)
    if count > rankings.MOST_ROWS:
        shown = rankings.largest(np.where(columns["rate"] > 0, -np.fmin(before, now), np.nan))
    rankings.bars(axes, now[shown], columns["goodput_ci95"][shown])
    rankings.marks(axes, before[shown], "before", "o", "#222")
    rankings.marks(axes, goal[shown], "goal", "|", ACCENT)
    return rankings.rows(axes, record.names, shown, agent_texts(record, shown), "goodput (Mb/s)")


def all_goodputs(axes: Axes, record: Record) -> list[Spot]:
    """Draw every link, in the order of what it had before."""
    columns = record.columns
    order = np.argsort(columns["goodput_before"], kind="stable")
    dense = len(order) > _MOST_VECTORS
    for name, legend, marker, colour in (
        ("goodput_before", "before", ".", MUTED),
        ("goodput_goal", "goal", "_", ACCENT),
        ("goodput", "planned", ".", INK),
    ):
        if name in columns:
            size = 7 if marker == "_" else 3
            values = columns[name][order]
            axes.plot(values, marker, color=colour, ms=size, label=legend, rasterized=dense)
    axes.set(xlabel="links, from the most starved before", ylabel="goodput (Mb/s)", ylim=(0, None))
    axes.legend(loc="upper left")
    shown = order[:MOST_SPOTS]
    points = enumerate(columns["goodput"][shown])
    return [Spot(at, at, text) for at, text in zip(points, agent_texts(record, shown), strict=True)]
