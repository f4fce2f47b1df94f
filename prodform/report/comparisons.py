"""Figures of all agents at once: occupancy against target, and a matrix of couplings."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from prodform.report.maps import node_names
from prodform.report.spots import Spot, agent_texts
from prodform.report.style import ACCENT, INK, MUTED, label, make_room
from prodform.report.wording import heading
from prodform.results.record import Record

MOST_SITES = 40  # in a matrix
_MOST_POINTS = 1000


def against_targets(axes: Axes, record: Record) -> list[Spot]:
    """The worst agents, and an even sample of the rest."""
    measured, target, count = (
        record.columns["occupancy"],
        record.columns["target"],
        len(record.names),
    )
    shown = np.union1d(record.worst_first()[:100], np.arange(0, count, count // _MOST_POINTS + 1))
    span, sites = [np.nanmin(target), np.nanmax(target)], len(node_names(record))
    axes.plot(span, span, color=MUTED, linewidth=0.8)
    if "ends" in record.details:
        for some, name, colour in (
            (shown >= sites, "pairs", INK),
            (shown < sites, "sites", ACCENT),
        ):
            axes.plot(target[shown[some]], measured[shown[some]], ".", color=colour, label=name)
        axes.legend(loc="upper left")
        axes.set(xlabel="mean in the data", ylabel="mean in the fitted model")
    else:
        axes.plot(target[shown], measured[shown], ".", color=INK, ms=4)
        part = f"; {len(shown):,} of {count:,} agents" if len(shown) < count else ""
        axes.set(xlabel=f"target{part}", ylabel=heading(record, "occupancy"))
    points = zip(target[shown], measured[shown], agent_texts(record, shown), strict=True)
    return [Spot((x, y), (x, y), text) for x, y, text in points]


def coupling_matrix(axes: Axes, record: Record) -> list[Spot]:
    names, (a, b) = [label(name, 16) for name in node_names(record)], record.drawing["edges"].T
    matrix, pairs = np.full((len(names),) * 2, np.nan), range(len(names), len(record.names))
    matrix[a, b] = matrix[b, a] = record.columns["r"][pairs]
    size = 8.5 if len(names) <= 20 else 6
    room = 0.0016 * size * max(map(len, names))
    make_room(axes, left=0.04 + room, bottom=0.07 + room, right=0.93, top=0.98)
    mesh = axes.pcolormesh(matrix, cmap="RdBu_r", norm=CenteredNorm())
    axes.figure.colorbar(mesh, ax=axes, label="coupling")
    centres = np.arange(len(names)) + 0.5
    axes.set_xticks(centres, names, fontsize=size, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(centres, names, fontsize=size)
    axes.invert_yaxis()
    cells = zip(centres[a], centres[b], agent_texts(record, pairs), strict=True)
    return [Spot(at, at, text) for x, y, text in cells for at in ((x, y), (y, x))]
