"""The figure that compares rules: the worst true error against network time."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prodform.report import style

Curve = tuple[Sequence[float], Sequence[float]]  # times, and the error at each
_SIZE = (5.6, 3.9)
_POINTS = 200
_LEAST_SHOWN = 1e-3  # in percent, since a logarithmic axis has no 0
_DASHES = "-", "--", ":"


def _band(axes: Axes, name: str, curves: Sequence[Curve], number: int) -> None:
    """A run that has ended keeps its last error, for as long as another seed's goes on."""
    first, last = max(own[0] for own, _ in curves), max(own[-1] for own, _ in curves)
    times = np.geomspace(first, last, _POINTS)
    errors = [np.interp(np.log(times), np.log(own), 100 * np.array(e)) for own, e in curves]
    low, middle, high = np.maximum(np.quantile(errors, [0, 0.5, 1], axis=0), _LEAST_SHOWN)
    round_, place = divmod(number, len(style.COLOURS))
    colour, dashes = style.COLOURS[place], _DASHES[round_ % len(_DASHES)]
    axes.fill_between(times, low, high, color=colour, alpha=0.18, linewidth=0)
    axes.loglog(times, middle, dashes, color=colour, linewidth=1.4, label=style.label(name, 50))


def draw_errors(series: Mapping[str, Sequence[Curve]], clock_name: str, folder: Path) -> None:
    """Draw a line and a band for each series, from the curves of its seeds."""
    with style.styled():
        figure = Figure(_SIZE, layout="constrained")
        axes = figure.add_subplot()
        for number, (name, curves) in enumerate(series.items()):
            _band(axes, name, curves, number)
        style.plain_ticks(axes.xaxis, axes.yaxis)
        axes.minorticks_off()
        axes.set(xlabel=clock_name, ylabel="worst true error (%)")
        axes.grid(color="#e4e7ec", linewidth=0.6)
        axes.legend(fontsize=8)
        if (seeds := max(map(len, series.values()))) > 1:
            caption = f"Medians of {seeds} seeds, with their range"
            figure.supxlabel(caption, fontsize=8, color="#555")
        style.save(figure, folder / "errors", ("svg", "png", "pdf"))
