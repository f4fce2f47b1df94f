"""Draws the topology, at its real positions where they are known."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import (
    BoundaryNorm,
    CenteredNorm,
    LinearSegmentedColormap,
    ListedColormap,
    Normalize,
)

from prodform.base.arrays import Array, Floats, Ints
from prodform.presenting.figures import MOST_TOOLTIPS, EdgeMap, NodeMap, has_positions
from prodform.presenting.record import Record
from prodform.report.style import COLOURS, MOST_VECTORS, MUTED, label, make_room
from prodform.report.tooltips import Tooltip

_MOST_NAMED = 64  # nodes
_MOST_DOTS = 5000  # more agents are drawn as pixels
_FOREMOST = 5  # nodes that are named on a larger map
_HEAT = LinearSegmentedColormap.from_list(
    "heat", ["#c3d0e0", "#6f9fd0", "#f0a030", "#c8401f", "#6e1008"]
)
_SIDES = np.array(
    [(0, 1), (0, -1), (1, 0), (-1, 0), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8)]
)


def size_for(
    drawn: NodeMap | EdgeMap, record: Record, usual: tuple[float, float]
) -> tuple[float, float]:
    """Return a map's size. Many names need room, and a wide network gets the page's width."""
    if len(drawn.nodes if isinstance(drawn, EdgeMap) else record.names) <= 10:
        return usual
    width, height = (1, 1)
    if has_positions(record):
        width, height = np.nanmax(known := record.drawing["positions"], 0) - np.nanmin(known, 0)
    wide = 1.6 * height < width
    return (2 * usual[0], float(np.clip(9 * height / width, 2.5, 6))) if wide else (usual[0], 5.2)


def _positions(record: Record, nodes: int) -> Floats:
    edges = record.drawing.get("edges", np.empty((0, 2), int))
    if not has_positions(record):
        import networkx as nx

        graph = nx.empty_graph(nodes)
        graph.add_edges_from(record.drawing.get("in_range", edges).tolist())
        return np.array(list(nx.spring_layout(graph, seed=1, iterations=100).values()))
    positions: Floats = record.drawing["positions"].copy()
    for a, b in np.concatenate([edges, edges[:, ::-1]] * 3) if np.isnan(positions).any() else ():
        if np.isnan(positions[a, 0]):  # an unplaced node sits on a neighbour
            positions[a] = positions[b]
    if "floors" in record.drawing:
        return _floors_apart(positions, record.drawing["floors"])
    return positions


def _floors_apart(positions: Floats, floors: Array) -> Floats:
    """Each floor gets a tile of its own, in rows from the top left."""
    names, floor = np.unique(floors, return_inverse=True)
    corners = np.array([np.nanmin(positions[floor == each], axis=0) for each in range(len(names))])
    within = positions - corners[floor]
    row, column = np.divmod(floor, int(np.ceil(np.sqrt(len(names)))))
    return np.asarray(within + np.column_stack([column, -row]) * 1.3 * np.nanmax(within, axis=0))


def _name_floors(axes: Axes, record: Record, positions: Floats) -> None:
    floors = record.drawing.get("floors", np.empty(0))
    for name in np.unique(floors)[:_MOST_NAMED] if has_positions(record) else ():
        x, y = positions[floors == name].T
        axes.annotate(
            f"floor {label(name)}", (np.nanmin(x), np.nanmax(y)), (-4, 12),
            textcoords="offset points", fontsize=8, fontweight="bold", color="#555",
        )  # fmt: skip


def _frame(axes: Axes, drawn: Any, legend: str) -> Colorbar:
    inches = axes.figure.bbox.width / axes.figure.dpi
    beside_bar = 0.72 + 0.15 * legend.count("\n")
    make_room(axes, left=0.2 / inches, bottom=0.04, right=1 - beside_bar / inches, top=0.95)
    axes.margins(0.1)
    axes.autoscale_view()
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    return axes.figure.colorbar(drawn, ax=axes, label=legend, shrink=0.8, fraction=0.04, pad=0.04)


def _name_nodes(axes: Axes, positions: Floats, names: list[str], which: Ints, gap: float) -> None:
    """Each name goes on the side where it covers least. Distances are in points."""
    axes.apply_aspect()
    size = 9 if len(which) < 20 else 7
    places = axes.transData.transform(positions[which]) * 72 / axes.figure.dpi
    taken = np.column_stack([places, np.full(places.shape, gap - 1)])  # centres and half sizes
    for node, place in zip(which, places, strict=True):
        if np.isfinite(place).all() and (text := label(names[node])):
            half = np.array([0.3 * size * len(text), 0.55 * size])
            shifts = _SIDES * (half + gap)
            overlap = half + taken[:, 2:] - np.abs((place + shifts)[:, None] - taken[:, :2])
            shift = shifts[np.argmin(np.nansum(np.maximum(overlap, 0).prod(axis=2), axis=1))]
            taken = np.vstack([taken, [*(place + shift), *half]])
            backing = {"boxstyle": "round,pad=0.08", "fc": "white", "ec": "none", "alpha": 0.7}
            axes.annotate(
                text, positions[node], shift, textcoords="offset points", ha="center",
                va="center", fontsize=size, bbox=backing,
            )  # fmt: skip


def _pixels(axes: Axes, positions: Floats, values: Floats, legend: str, **colours: Any) -> None:
    """Each shows the mean of its agents. Errors would cancel, so of those it shows the worst."""
    known, bins = np.isfinite(positions[:, 0] + values), int(min(np.sqrt(len(values)) / 2, 200))
    (x, y), values = positions[known].T, values[known]
    x_edges, y_edges = np.histogram_bin_edges(x, bins), np.histogram_bin_edges(y, bins)
    pixel = np.digitize(y, y_edges[1:-1]) * bins + np.digitize(x, x_edges[1:-1])
    shown, centred = np.full(bins**2, np.nan), "norm" in colours
    if centred:
        worst_first = np.argsort(-np.abs(values))
        filled, first = np.unique(pixel[worst_first], return_index=True)
        shown[filled] = values[worst_first[first]]
    else:
        agents = np.bincount(pixel, minlength=bins**2)
        np.divide(np.bincount(pixel, values, bins**2), agents, out=shown, where=agents > 0)
    mesh = axes.pcolormesh(x_edges, y_edges, shown.reshape(bins, bins), rasterized=True, **colours)
    _frame(axes, mesh, f"{legend}\n{'worst' if centred else 'mean'} in each cell; white if empty")


def _node_colours(nodes: NodeMap) -> dict[str, Any]:
    if nodes.categories is not None:
        count = len(nodes.categories)
        edges = np.arange(count + 1) - 0.5
        if count > len(COLOURS):
            return {"cmap": "turbo", "norm": BoundaryNorm(edges, 256)}
        return {"cmap": ListedColormap(COLOURS[:count]), "norm": BoundaryNorm(edges, count)}
    if nodes.reach is not None:
        return {"cmap": "coolwarm", "norm": Normalize(-nodes.reach, nodes.reach)}
    known, span = nodes.values[np.isfinite(nodes.values)], nodes.least_span
    if not len(known) or np.ptp(known) >= span:
        return {"cmap": "viridis"}
    middle = (known.min() + known.max()) / 2
    return {"cmap": "viridis", "vmin": middle - span / 2, "vmax": middle + span / 2}


def _dots(axes: Axes, nodes: NodeMap, record: Record, positions: Floats, size: float) -> None:
    if "edges" in record.drawing:
        edges = record.drawing["edges"]
        lines = LineCollection(list(positions[edges]), color=MUTED, linewidth=0.6, zorder=1)
        lines.set_rasterized(len(edges) > MOST_VECTORS)
        axes.add_collection(lines)
    dense, (x, y) = len(positions) > MOST_VECTORS, positions.T
    dots = axes.scatter(
        x, y, size, nodes.values, edgecolors="#444", linewidths=0.15 if dense else 0.5,
        rasterized=dense, zorder=2, plotnonfinite=True, **_node_colours(nodes),
    )  # fmt: skip
    bar = _frame(axes, dots, nodes.legend)
    if nodes.categories is not None:
        bar.set_ticks(range(len(nodes.categories)), labels=nodes.categories)
        bar.minorticks_off()


def draw_node_map(axes: Axes, nodes: NodeMap, record: Record) -> list[Tooltip]:
    """Draw the agents as dots, or very many as pixels. Only the most notable of many are named."""
    count = len(record.names)
    positions, size = _positions(record, count), float(np.clip(4000 / count, 7, 220))
    order = np.argsort(-np.nan_to_num(nodes.notable, nan=-np.inf), kind="stable")
    if count > _MOST_DOTS and nodes.categories is None:
        _pixels(axes, positions, nodes.values, nodes.legend, **_node_colours(nodes))
        order = order[:_FOREMOST]
        axes.plot(*positions[order].T, "o", color="#222", ms=3)
    else:
        _dots(axes, nodes, record, positions, size)
    if nodes.crossed is not None:
        width = np.sqrt(size) / 2
        crossed = positions[nodes.crossed]
        axes.plot(*crossed.T, "x", color="white", ms=width, mew=width / 4, zorder=3)
    _name_floors(axes, record, positions)
    named = order if count <= _MOST_NAMED else order[:_FOREMOST]
    _name_nodes(axes, positions, record.names, named, np.sqrt(size) / 2 + 2)
    pointed = order[:MOST_TOOLTIPS][::-1]  # the foremost lie on top
    texts = zip(positions[pointed], record.tooltips(pointed), strict=True)
    return [Tooltip(place, place, text) for place, text in texts]


def draw_edge_map(axes: Axes, drawn: EdgeMap, record: Record) -> list[Tooltip]:
    """Draw the edges as coloured lines. Of many nodes, only those of the foremost are named."""
    names, edges, values = drawn.nodes, record.drawing["edges"], np.nan_to_num(drawn.values)
    positions = _positions(record, len(names))
    segments, dense = positions[edges], len(edges) > MOST_VECTORS
    if len(np.unique(np.sort(edges, axis=1), axis=0)) < len(edges):  # each direction keeps right
        along = segments[:, 1] - segments[:, 0]
        right = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-300)[:, None]
        segments = segments + 0.004 * np.nanmax(np.ptp(positions, axis=0)) * right[:, None]
    look: dict[str, Any] = {"cmap": _HEAT}
    if drawn.signed:
        look = {"cmap": "RdBu_r", "norm": CenteredNorm()}
    if drawn.dotted is not None:
        look["linestyles"] = [":" if dotted else "-" for dotted in drawn.dotted]
    lines = LineCollection(list(segments), linewidth=1 if dense else 2.6, **look)
    lines.set_array(values)
    lines.set_rasterized(dense)
    axes.add_collection(lines)
    axes.scatter(positions[:, 0], positions[:, 1], s=14, color="#333", zorder=2, rasterized=dense)
    _frame(axes, lines, drawn.legend)

    order = np.argsort(-np.abs(values), kind="stable")[:MOST_TOOLTIPS]
    named = np.arange(len(names)) if len(names) <= _MOST_NAMED else np.unique(edges[order[:3]])
    _name_nodes(axes, positions, names, named, 4)
    of_edges = [Tooltip(segments[e, 0], segments[e, 1], drawn.tooltips[e]) for e in order[::-1]]
    nodes = zip(names[:MOST_TOOLTIPS], positions, strict=False)
    return of_edges + [Tooltip(place, place, name) for name, place in nodes if name]
