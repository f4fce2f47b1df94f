"""Draws each agent's trace against its goal."""

import numpy as np
from matplotlib.axes import Axes

from prodform.presenting.figures import Strips
from prodform.presenting.record import Record
from prodform.presenting.wording import brief
from prodform.report.style import ACCENT, INK, MUTED, label, make_room, plain_ticks
from prodform.report.tooltips import Tooltip

_FILLED = 0.88  # of a strip's height, by its largest value


def draw_strips(axes: Axes, strips: Strips, record: Record) -> list[Tooltip]:
    """Each strip has a scale of its own that begins at 0. Its latest goal stands on the right."""
    count, edges = len(strips.names), np.append(0, strips.time)
    for row, (values, goals) in enumerate(zip(strips.values, strips.goals, strict=True)):
        floor, known_goals = count - 1 - row, goals[np.isfinite(goals)]
        scale = _FILLED / (np.nan_to_num([values, 1.5 * goals]).max() or 1)
        axes.axhline(floor, color=MUTED, lw=0.4)
        axes.stairs(floor + scale * values, edges, baseline=None, color=INK, lw=0.8)
        axes.stairs(
            floor + scale * goals, edges, baseline=None, color="#333", lw=0.9, ls="--", zorder=3
        )
        axes.vlines(strips.outages[row], floor, floor + _FILLED, color=ACCENT, lw=1.2)
        if len(known_goals):
            place = edges[-1], floor + scale * known_goals[-1]
            axes.annotate(
                brief(known_goals[-1]),
                place,
                (4, 0),
                textcoords="offset points",
                va="center",
                size=8,
            )

    axes.plot([], [], color=INK, lw=0.8, label=", ".join(filter(None, ("measured", strips.unit))))
    axes.plot([], [], "--", color="#333", lw=0.9, label="goal")
    if any(strips.outages):
        axes.plot([], [], "|", color=ACCENT, label="outage")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.99), ncols=3, fontsize=8, borderpad=0)
    middles = count - 0.5 - np.arange(count)
    axes.set_yticks(middles, [label(name, 12) for name in strips.names])
    axes.tick_params(axis="y", length=0)
    axes.set(xlim=(0, edges[-1]), ylim=(0, count), xlabel=strips.x_axis)
    plain_ticks(axes.xaxis)
    make_room(axes, left=0.17, right=0.9, top=0.93)
    return [
        Tooltip((0, middle), (edges[-1], middle), text)
        for middle, text in zip(middles, strips.tooltips, strict=True)
    ]
