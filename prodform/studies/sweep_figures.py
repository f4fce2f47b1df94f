"""The figures of a sweep: each outcome, and each cost of tuning, against a setting."""

from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prodform.base.arrays import Floats
from prodform.config.schema import sections
from prodform.errors import listing
from prodform.presenting.outcomes import Panel
from prodform.report import style
from prodform.studies.task import COSTS, Row, Task

_SIZE = (4.8, 3.5)
_MARKERS = "osD^vP"


class _Layout(NamedTuple):
    """The arrangement of a sweep's settings in a panel.

    One key goes along the axis, and each combination of the others is a series.
    """

    key: str
    values: Sequence[Any]
    series: dict[str, list[tuple[Row, list[Row]]]]  # each setting's row, with its cells

    @property
    def numeric(self) -> bool:
        return _are_numbers(self.values)

    def x(self, rows: list[Row]) -> Floats:
        levels = [row.get(self.key, "") for row in rows]
        return np.array(
            levels if self.numeric else [self.values.index(value) for value in levels], float
        )


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(value, Real) and not isinstance(value, bool) for value in values)


def _layout(rows: list[Row], cells: list[Row], grid: Mapping[str, Sequence[Any]]) -> _Layout:
    key = max(
        grid,
        key=lambda key: (_are_numbers(grid[key]) and len(grid[key]) > 1, len(grid[key])),
        default="",
    )
    layout, seeds = _Layout(key, list(grid.get(key, [""])), {}), len(cells) // len(rows)
    for place in np.argsort(layout.x(rows), kind="stable"):
        others = ", ".join(f"{k.rpartition('.')[2]} = {rows[place][k]}" for k in grid if k != key)
        setting = rows[place], cells[place * seeds : (place + 1) * seeds]
        layout.series.setdefault(others, []).append(setting)
    return layout


def _short(series: str) -> str:
    """Return a short label for a series.

    Long values, such as paths, keep their ends, since they tend to differ there.
    """
    parts = series.split(", ")
    return style.label(
        ", ".join(part if len(part) < 26 else f"…{part[-24:]}" for part in parts), 80
    )


def _is_doubtful(cell: Row) -> bool:
    return bool(cell["status"] == "not-converged" or cell.get("mixed") is False)


def _band(metric: str, row: Row, cells: list[Row]) -> tuple[float, float, float]:
    """Return the mean of a metric, and the lower and upper ends of its error bar.

    Costs are skewed, so they get their range, and outcomes a 95% interval.
    """
    if (mean := row.get(metric)) is None:
        return np.nan, np.nan, np.nan
    if metric in COSTS:
        values = [cell[metric] for cell in cells if cell.get(metric) is not None]
        return mean, min(values), max(values)
    width = row[f"{metric}_ci95"] or 0
    positive = all(cell.get(metric, 0) >= 0 for cell in cells)
    return mean, max(mean - width, 0) if positive else mean - width, mean + width


def _panel(axes: Axes, layout: _Layout, label: str, curves: Mapping[str, str]) -> None:
    means, factor = [], 100 if "%" in label else 1
    for number, (series, settings) in enumerate(layout.series.items()):
        x = layout.x([row for row, _ in settings]) + 0.08 * number * (not layout.numeric)
        doubtful = np.array([any(map(_is_doubtful, cells)) for _, cells in settings])
        for place, (metric, name) in enumerate(curves.items()):
            y, low, high = factor * np.array([_band(metric, *setting) for setting in settings]).T
            colour = style.COLOURS[
                (number if len(layout.series) > 1 else place) % len(style.COLOURS)
            ]
            marker, line = (
                _MARKERS[(number + place) % len(_MARKERS)],
                ["-", "--"][place] * layout.numeric,
            )
            look: Row = {"marker": marker, "linestyle": line, "color": colour, "markersize": 4}
            legend, bars = (
                ", ".join(filter(None, [_short(series), name])),
                np.abs([y - low, high - y]),
            )
            axes.errorbar(
                x,
                y,
                bars if np.nansum(bars) else None,
                linewidth=1.2,
                capsize=2.5,
                label=legend,
                **look,
            )
            axes.plot(x[doubtful], y[doubtful], marker, color=colour, mfc="white", ms=6, zorder=3)
            means += y[np.isfinite(y)].tolist()
    _finish_axes(axes, layout, label, np.array(means))


def _unit_of(dotted_key: str) -> str | None:
    section, _, key = dotted_key.partition(".")
    return next(filter(None, (form.unit_of(key) for form in sections().get(section, []))), None)


def _finish_axes(axes: Axes, layout: _Layout, label: str, means: Floats) -> None:
    if len(seen := means[means > 0]) > 1 and means.min() >= 0 and seen.max() > 50 * seen.min():
        axes.set_yscale("log", nonpositive="mask" if (means == 0).any() else "clip")
        axes.set_ylim(seen.min() / 3, seen.max() * 2)
        axes.yaxis.set_major_formatter("{x:g}")
    elif len(means) and means.min() >= 0:
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    if not layout.numeric:
        style.name_ticks(axes, list(map(str, layout.values)))
        axes.set_xlim(-0.5, len(layout.values) - 0.5)
    elif 0 < 100 * min(layout.values) <= max(layout.values):
        axes.set_xscale("log")
    elif all(type(value) is int for value in layout.values):
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    name = style.label(layout.key.rpartition(".")[2].replace("_", " "), 40)
    unit = _unit_of(layout.key) if layout.numeric else None
    axes.set(xlabel=f"{name} ({unit})" if unit else name, ylabel=label)
    axes.grid(color="#e4e7ec", linewidth=0.6)
    if axes.get_legend_handles_labels()[1]:
        axes.legend(fontsize=8)


def _footnote(rows: list[Row], cells: list[Row], keys: list[str], panels: list[Panel]) -> list[str]:
    failed = [
        " with ".join(f"{key.rpartition('.')[2]} = {row[key]}" for key in keys) or "all"
        for row in rows
        if row["failed"]
    ]
    lines = []
    if failed:
        lines.append(f"Failed, and left out: {style.label(listing(failed, 4), 70)}")
    for panel in panels:
        if any(cell.get(metric, 0) is None for cell in cells for metric in panel.curves):
            lines.append(panel.if_endless)
    if any(map(_is_doubtful, cells)):
        lines.append("Hollow: did not converge, or did not mix")
    return lines


def draw(
    rows: list[Row], cells: list[Row], grid: Mapping[str, Sequence[Any]], task: Task,
    declared: list[Panel], folder: Path,
) -> None:  # fmt: skip
    """Draw all panels as `sweep`, and each panel of outcomes in a file of its own."""
    layout, remarks = _layout(rows, cells, grid), _footnote(rows, cells, list(grid), declared)
    outcomes: dict[str, tuple[str, Mapping[str, str]]] = {}
    for stem, label, curves, _ in declared:
        (main, _), *others = curves.items()
        if main in rows[0]:  # with one agent, the others would only repeat it
            differ = any(
                row.get(other, row[main]) != row[main] for row in rows for other, _ in others
            )
            outcomes[stem] = label, curves if differ else {main: ""}
    costs = [(label, {metric: ""}) for metric, label in COSTS.items() if task.name == "run"]
    if "true_error" in rows[0]:  # what agents measure of themselves would rank rules wrongly
        true = "worst true error (%)", {"true_error": ""}
        costs = [true if "error" in panel[1] else panel for panel in costs]
    panels, seeds = [*outcomes.values(), *costs], len(cells) // len(rows)
    bars = (
        f"Means of {seeds} seeds, with 95% intervals"
        + "; costs of tuning with their range" * bool(costs)
    )
    with style.styled():
        for stem, panel in outcomes.items():
            figure = Figure(_SIZE, layout="constrained")
            _panel(figure.add_subplot(), layout, *panel)
            _caption(figure, remarks)
            style.save(figure, folder / stem, ("svg", "png", "pdf"))
        across = min(max(len(panels), 1), 3)
        down = max(-(-len(panels) // across), 1)
        figure = Figure((across * _SIZE[0], down * _SIZE[1]), layout="constrained")
        for place, panel in enumerate(panels, 1):
            _panel(figure.add_subplot(down, across, place), layout, *panel)
        _caption(figure, [bars] * (seeds > 1) + remarks)
    style.save(figure, folder / "sweep")


def _caption(figure: Figure, lines: list[str]) -> None:
    if lines:
        figure.supxlabel("\n".join(lines), fontsize=8, color="#555")
