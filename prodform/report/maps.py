"""The topology, drawn at its real positions where they are known."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from prodform.base.arrays import Floats
from prodform.report.style import MUTED, label
from prodform.results.record import Record

_MOST_LAID_OUT, _MOST_NAMED, _MOST_VECTORS, _MOST_DOTS = 400, 24, 1500, 20_000


def _known_positions(record: Record) -> bool:
    positions = record.drawing.get("positions")
    return positions is not None and np.isfinite(positions[:, 0]).mean() > 0.5


def can_draw(record: Record) -> bool:
    edges = record.drawing.get("edges")
    return _known_positions(record) or (edges is not None and _nodes(record) <= _MOST_LAID_OUT)


def _nodes(record: Record) -> int:
    of_links = "links" in record.summary
    return int(record.drawing["edges"].max()) + 1 if of_links else len(record.names)


def _positions(record: Record) -> Floats:
    edges = record.drawing.get("edges", np.empty((0, 2), int))
    if not _known_positions(record):
        import networkx as nx

        graph = nx.empty_graph(_nodes(record))
        graph.add_edges_from(edges.tolist())
        return np.array(list(nx.spring_layout(graph, seed=1, iterations=100).values()))
    positions: Floats = record.drawing["positions"].copy()
    for a, b in np.concatenate([edges, edges[:, ::-1]] * 3) if np.isnan(positions).any() else ():
        if np.isnan(positions[a, 0]):  # an unplaced node sits on a neighbour
            positions[a] = positions[b]
    return positions


def _frame(axes: Axes, drawn: Any, legend: str) -> None:
    axes.autoscale_view()
    axes.margins(0.06)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    axes.figure.colorbar(drawn, ax=axes, label=legend, shrink=0.8)


def _links_map(axes: Axes, record: Record, values: Floats, legend: str, **colours: Any) -> None:
    positions, count = _positions(record), len(values)
    x, y = positions.T
    if count > _MOST_DOTS:  # each pixel shows the mean of its links
        known = np.isfinite(x + values)
        bins = int(min(np.sqrt(count) / 2, 300))
        total, xs, ys = np.histogram2d(x[known], y[known], bins, weights=values[known])
        number = np.histogram2d(x[known], y[known], bins)[0]
        mean = np.ma.divide(total, number).T
        _frame(axes, axes.pcolormesh(xs, ys, mean, rasterized=True, **colours), f"mean {legend}")
        return
    dense = count > _MOST_VECTORS
    if "edges" in record.drawing:
        segments = list(positions[record.drawing["edges"]])
        lines = LineCollection(segments, color=MUTED, linewidth=0.6, zorder=1)
        lines.set_rasterized(len(segments) > _MOST_VECTORS)
        axes.add_collection(lines)
    size = float(np.clip(5000 / count, 7, 260))
    dots = axes.scatter(
        x, y, size, values, edgecolors="#444", linewidths=0.15 if dense else 0.5,
        rasterized=dense, zorder=2, plotnonfinite=True, **colours,
    )  # fmt: skip
    for name, place in zip(record.names, positions, strict=True) if count <= _MOST_NAMED else ():
        axes.annotate(label(name), place, (0, 10), textcoords="offset points", ha="center")
    _frame(axes, dots, legend)


def by_error(axes: Axes, record: Record) -> None:
    error = 100 * record.columns["error"]
    reach = max(float(np.nanmax(np.abs(error))), 100 * record.summary.get("tolerance", 0), 1e-3)
    _links_map(axes, record, error, "error (%)", cmap="coolwarm", norm=Normalize(-reach, reach))


def by_rate(axes: Axes, record: Record) -> None:
    _links_map(axes, record, record.columns["r"], "r", cmap="viridis")


def by_utilisation(axes: Axes, record: Record) -> None:
    positions = _positions(record)
    use = np.array([link["utilisation"] for link in record.summary["links"]], float)
    lines = LineCollection(list(positions[record.drawing["edges"]]), linewidth=2.5, cmap="viridis")
    lines.set_array(100 * np.nan_to_num(use))
    lines.set_rasterized(len(use) > _MOST_VECTORS)
    axes.add_collection(lines)
    x, y = positions.T
    axes.scatter(x, y, s=12, color="#333", zorder=2, rasterized=len(use) > _MOST_VECTORS)
    _frame(axes, lines, "utilisation (%)")
