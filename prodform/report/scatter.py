"""Draws the figures that show all agents at once: a scatter, and a matrix."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from prodform.presenting.figures import Matrix, Scatter
from prodform.presenting.record import Record
from prodform.report.style import ACCENT, INK, MOST_VECTORS, MUTED, label, make_room
from prodform.report.tooltips import Tooltip

_COLOURS = {"main": INK, "second": ACCENT, "before": MUTED, "goal": ACCENT}
_DASH = 7  # the size of a goal's mark


def draw_scatter(axes: Axes, scatter: Scatter, record: Record) -> list[Tooltip]:
    """Draw each series as dots, and a series of goals as dashes."""
    if scatter.diagonal:
        axes.plot(scatter.diagonal, scatter.diagonal, color=MUTED, linewidth=0.8)
    for x, y, role, legend in scatter.series:
        shape, size = ("_", _DASH) if role == "goal" else (".", scatter.dot_size)
        dense = len(x) > MOST_VECTORS
        axes.plot(x, y, shape, color=_COLOURS[role], ms=size, label=legend, rasterized=dense)
    axes.set(xlabel=scatter.x_axis, ylabel=scatter.y_axis)
    if scatter.from_zero:
        axes.set_ylim(0, None)
    if any(series.legend for series in scatter.series):
        axes.legend(loc="upper left")
    texts = zip(scatter.places, record.tooltips(scatter.agents), strict=True)
    return [Tooltip(place, place, text) for place, text in texts]


def draw_matrix(axes: Axes, matrix: Matrix, record: Record) -> list[Tooltip]:
    """Draw each edge's value in the two cells of its ends."""
    names = [label(name, 16) for name in matrix.nodes]
    a, b = record.drawing["edges"].T
    cells = np.full((len(names), len(names)), np.nan)
    cells[a, b] = cells[b, a] = matrix.values
    size = 8.5 if len(names) <= 20 else 6
    room = 0.0016 * size * max(map(len, names))
    make_room(axes, left=0.04 + room, bottom=0.07 + room, right=0.93, top=0.98)
    mesh = axes.pcolormesh(cells, cmap="RdBu_r", norm=CenteredNorm())
    axes.figure.colorbar(mesh, ax=axes, label=matrix.legend)
    centres = np.arange(len(names)) + 0.5
    axes.set_xticks(centres, names, fontsize=size, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(centres, names, fontsize=size)
    axes.invert_yaxis()
    texts = zip(centres[a], centres[b], matrix.tooltips, strict=True)
    return [Tooltip(at, at, text) for x, y, text in texts for at in ((x, y), (y, x))]
