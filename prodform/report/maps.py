"""The topology, drawn at its real positions where they are known."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap, Normalize

from prodform.base.arrays import Array, Flags, Floats, Ints
from prodform.report.spots import MOST_SPOTS, Spot, agent_texts, link_text
from prodform.report.style import MUTED, label, make_room
from prodform.report.wording import heading, r_in_words
from prodform.results.record import Record

_MOST_LAID_OUT, _MOST_NAMED, _MOST_VECTORS, _MOST_DOTS = 400, 64, 1500, 5000
_FOREMOST = 5  # nodes that are named on a larger map
_LEAST_SPAN = 0.2  # of a colour scale: in r, or as a share of the largest occupancy
_HEAT = LinearSegmentedColormap.from_list(
    "heat", ["#c3d0e0", "#6f9fd0", "#f0a030", "#c8401f", "#6e1008"]
)
_SIDES = np.array(
    [(0, 1), (0, -1), (1, 0), (-1, 0), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8)]
)


def node_names(record: Record) -> list[str]:
    """Results of a loss network that were stored without them have blanks."""
    if "nodes" in record.drawing:
        return list(record.drawing["nodes"].tolist())
    if "links" in record.summary:
        return [""] * (int(record.drawing.get("edges", np.array(-1)).max()) + 1)
    ends = record.details.get("ends")
    return record.names[: ends.count(None)] if ends else record.names


def _known_positions(record: Record) -> bool:
    positions = record.drawing.get("positions")
    return positions is not None and np.isfinite(positions[:, 0]).mean() > 0.5


def can_draw(record: Record) -> bool:
    small = "edges" in record.drawing and 3 < len(node_names(record)) <= _MOST_LAID_OUT
    return _known_positions(record) or small


def size_for(record: Record, usual: tuple[float, float]) -> tuple[float, float]:
    """Many names need room. A wide network gets two columns of the page."""
    if len(node_names(record)) <= 10:
        return usual
    width, height = (1, 1)
    if _known_positions(record):
        width, height = np.nanmax(known := record.drawing["positions"], 0) - np.nanmin(known, 0)
    wide = 1.6 * height < width
    return (2 * usual[0], float(np.clip(9 * height / width, 2.5, 6))) if wide else (usual[0], 5.2)


def _positions(record: Record) -> Floats:
    edges = record.drawing.get("edges", np.empty((0, 2), int))
    if not _known_positions(record):
        import networkx as nx

        graph = nx.empty_graph(len(node_names(record)))
        graph.add_edges_from(record.drawing.get("in_range", edges).tolist())
        return np.array(list(nx.spring_layout(graph, seed=1, iterations=100).values()))
    positions: Floats = record.drawing["positions"].copy()
    for a, b in np.concatenate([edges, edges[:, ::-1]] * 3) if np.isnan(positions).any() else ():
        if np.isnan(positions[a, 0]):  # an unplaced node sits on a neighbour
            positions[a] = positions[b]
    return (
        _floors_apart(positions, record.drawing["floors"])
        if "floors" in record.drawing
        else positions
    )


def _floors_apart(positions: Floats, floors: Array) -> Floats:
    """Each floor gets a tile of its own, in rows from the top left."""
    names, floor = np.unique(floors, return_inverse=True)
    corners = np.array([np.nanmin(positions[floor == own], axis=0) for own in range(len(names))])
    within = positions - corners[floor]
    row, column = np.divmod(floor, int(np.ceil(np.sqrt(len(names)))))
    return np.asarray(within + np.column_stack([column, -row]) * 1.3 * np.nanmax(within, axis=0))


def _name_floors(axes: Axes, record: Record, positions: Floats) -> None:
    floors = record.drawing.get("floors", np.empty(0))
    for name in np.unique(floors)[:_MOST_NAMED] if _known_positions(record) else ():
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
    size, places = (
        (9 if len(which) < 20 else 7),
        axes.transData.transform(positions[which]) * 72 / axes.figure.dpi,
    )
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


def agents_map(
    axes: Axes, record: Record, values: Floats, legend: str, notable: Floats,
    ticks: list[str] | None = None, crossed: Flags | None = None, **colours: Any,
) -> list[Spot]:  # fmt: skip
    """On a large map, only the most `notable` agents are named, or can be pointed at.

    With `ticks`, the values are places in that list. The dots of `crossed` agents get a cross.
    """
    positions, count = _positions(record), len(node_names(record))
    values, size = values[:count], float(np.clip(4000 / count, 7, 220))
    order = np.argsort(-np.nan_to_num(notable[:count], nan=-np.inf), kind="stable")
    if count > _MOST_DOTS and ticks is None:
        _pixels(axes, positions, values, legend, **colours)
        order = order[:_FOREMOST]
        axes.plot(*positions[order].T, "o", color="#222", ms=3)
    else:
        if "edges" in record.drawing:
            lines = LineCollection(
                list(positions[record.drawing["edges"]]), color=MUTED, linewidth=0.6, zorder=1
            )
            lines.set_rasterized(len(record.drawing["edges"]) > _MOST_VECTORS)
            axes.add_collection(lines)
        dense, (x, y) = count > _MOST_VECTORS, positions.T
        dots = axes.scatter(
            x, y, size, values, edgecolors="#444", linewidths=0.15 if dense else 0.5,
            rasterized=dense, zorder=2, plotnonfinite=True, **colours,
        )  # fmt: skip
        bar = _frame(axes, dots, legend)
        if ticks is not None:
            bar.set_ticks(range(len(ticks)), labels=ticks)
            bar.minorticks_off()
    if crossed is not None and crossed.any():
        width = np.sqrt(size) / 2
        axes.plot(*positions[crossed].T, "x", color="white", ms=width, mew=width / 4, zorder=3)
    _name_floors(axes, record, positions)
    named = order if count <= _MOST_NAMED else order[:_FOREMOST]
    _name_nodes(axes, positions, record.names, named, np.sqrt(size) / 2 + 2)
    spots = order[:MOST_SPOTS][::-1]  # the foremost lie on top
    texts = zip(positions[spots], agent_texts(record, spots), strict=True)
    return [Spot(place, place, text) for place, text in texts]


def by_error(axes: Axes, record: Record) -> list[Spot]:
    error = 100 * record.columns["error"]
    reach = max(100 * record.worst_error(), 100 * record.summary.get("tolerance", 0), 1e-3)
    colours: dict[str, Any] = {"cmap": "coolwarm", "norm": Normalize(-reach, reach)}
    return agents_map(axes, record, error, "error (%)", np.abs(error), **colours)


def _spanning(values: Floats, least: float) -> dict[str, Any]:
    """Return colours whose scale spans at least so much, lest noise look like a pattern."""
    known = values[np.isfinite(values)]
    if not len(known) or np.ptp(known) >= least:
        return {"cmap": "viridis"}
    middle = (known.min() + known.max()) / 2
    return {"cmap": "viridis", "vmin": middle - least / 2, "vmax": middle + least / 2}


def by_rate(axes: Axes, record: Record) -> list[Spot]:
    r = np.where(record.columns["rate"] > 0, record.columns["r"], np.nan)
    return agents_map(axes, record, r, r_in_words(record), r, **_spanning(r, _LEAST_SPAN))


def by_occupancy(axes: Axes, record: Record) -> list[Spot]:
    values = record.columns["occupancy"]
    colours = _spanning(values, _LEAST_SPAN * np.abs(np.nan_to_num(values)).max())
    return agents_map(axes, record, values, heading(record, "occupancy"), -values, **colours)


def _edges_map(
    axes: Axes, record: Record, values: Floats, legend: str, texts: list[str], **colours: Any
) -> list[Spot]:
    positions, edges, names = _positions(record), record.drawing["edges"], node_names(record)
    segments, dense = positions[edges], len(edges) > _MOST_VECTORS
    if len(np.unique(np.sort(edges, axis=1), axis=0)) < len(edges):  # each direction keeps right
        along = segments[:, 1] - segments[:, 0]
        right = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-300)[:, None]
        segments = segments + 0.004 * np.nanmax(np.ptp(positions, axis=0)) * right[:, None]
    lines = LineCollection(list(segments), linewidth=1 if dense else 2.6, **colours)
    lines.set_array(np.nan_to_num(values))
    lines.set_rasterized(dense)
    axes.add_collection(lines)
    axes.scatter(positions[:, 0], positions[:, 1], s=14, color="#333", zorder=2, rasterized=dense)
    _frame(axes, lines, legend)
    order = np.argsort(-np.abs(np.nan_to_num(values)), kind="stable")[:MOST_SPOTS]
    named = np.arange(len(names)) if len(names) <= _MOST_NAMED else np.unique(edges[order[:3]])
    _name_nodes(axes, positions, names, named, 4)
    spots = [Spot(segments[edge, 0], segments[edge, 1], texts[edge]) for edge in order[::-1]]
    nodes = zip(names[:MOST_SPOTS], positions, strict=False)
    return spots + [Spot(place, place, name) for name, place in nodes if name]


def by_utilisation(axes: Axes, record: Record) -> list[Spot]:
    links = record.summary["links"]
    use = 100 * np.array([link["utilisation"] for link in links], float)
    looks: dict[str, Any] = {"cmap": _HEAT}
    legend = "utilisation (%)"
    if failed := record.summary.get("failed"):
        looks["linestyles"] = [":" if link["name"] in failed else "-" for link in links]
        legend += "; dotted links are out"
    return _edges_map(axes, record, use, legend, list(map(link_text, links)), **looks)


def by_circuits_added(axes: Axes, record: Record) -> list[Spot]:
    links = record.summary["links"]
    added = np.array([link["added"] for link in links], float)
    return _edges_map(
        axes, record, added, "circuits to add", list(map(link_text, links)), cmap=_HEAT
    )


def by_coupling(axes: Axes, record: Record) -> list[Spot]:
    pairs = range(len(node_names(record)), len(record.names))
    values, texts = record.columns["r"][pairs], agent_texts(record, pairs)
    return _edges_map(axes, record, values, "coupling", texts, cmap="RdBu_r", norm=CenteredNorm())
