"""The figure that compares rules: the worst true error against network time, and messages."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prodform.report import style

_PANEL = (5.6, 3.9)
_POINTS = 200
_LEAST_SHOWN = 1e-3  # in percent, since a logarithmic axis has no 0
_DASHES = "-", "--", ":"


class Curve(NamedTuple):
    """One run's error at some moments, and the messages delivered by then."""

    times: Sequence[float]
    errors: Sequence[float]
    messages: Sequence[float]


def _look(number: int) -> dict[str, Any]:
    round_, place = divmod(number, len(style.COLOURS))
    dashes = _DASHES[round_ % len(_DASHES)]
    return {"color": style.COLOURS[place], "linestyle": dashes, "linewidth": 1.4}


def _band(axes: Axes, curves: Sequence[Curve], against: str, look: dict[str, Any]) -> None:
    """A run that has ended keeps its last error, for as long as another seed's goes on."""
    costs = [np.maximum(getattr(curve, against), 1 * (against == "messages")) for curve in curves]
    grid = np.geomspace(max(cost[0] for cost in costs), max(cost[-1] for cost in costs), _POINTS)
    errors = [
        np.interp(np.log(grid), np.log(cost), 100 * np.array(curve.errors))
        for cost, curve in zip(costs, curves, strict=True)
    ]
    low, middle, high = np.maximum(np.quantile(errors, [0, 0.5, 1], axis=0), _LEAST_SHOWN)
    axes.fill_between(grid, low, high, color=look["color"], alpha=0.18, linewidth=0)
    axes.loglog(grid, middle, **look)


def _against_messages(axes: Axes, series: Mapping[str, Sequence[Curve]]) -> None:
    for number, curves in enumerate(series.values()):
        if any(curve.messages[-1] for curve in curves):
            _band(axes, curves, "messages", _look(number))
        else:
            last = max(100 * np.median([curve.errors[-1] for curve in curves]), _LEAST_SHOWN)
            axes.axhline(last, color=_look(number)["color"], linestyle=":", linewidth=1.4)
    axes.set_xlabel("messages delivered (dotted: the last error of a rule with none)")


def draw_errors(series: Mapping[str, Sequence[Curve]], clock_name: str, folder: Path) -> None:
    """Draw a line and a band for each series, from the curves of its seeds."""
    panels = 1 + any(curve.messages[-1] for curves in series.values() for curve in curves)
    with style.styled():
        figure = Figure((panels * _PANEL[0], _PANEL[1]), layout="constrained")
        by_time, *by_messages = figure.subplots(1, panels, sharey=True, squeeze=False)[0]
        for number, (name, curves) in enumerate(series.items()):
            _band(by_time, curves, "times", _look(number) | {"label": style.label(name, 50)})
        by_time.set(xlabel=clock_name, ylabel="worst true error (%)")
        by_time.legend(fontsize=8)
        for axes in by_messages:
            _against_messages(axes, series)
        for axes in figure.axes:
            style.plain_ticks(axes.xaxis, axes.yaxis)
            axes.minorticks_off()
            axes.grid(color="#e4e7ec", linewidth=0.6)
        if (seeds := max(map(len, series.values()))) > 1:
            caption = f"Medians of {seeds} seeds, with their range"
            figure.supxlabel(caption, fontsize=8, color="#555")
        style.save(figure, folder / "errors", ("svg", "png", "pdf"))
