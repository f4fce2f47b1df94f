"""The places in a figure that show a name and its figures when they are pointed at."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes


class Tooltip(NamedTuple):
    """A text that shows along a line. For a dot, the line ends where it starts."""

    start: Any
    end: Any
    text: str


def in_points(axes: Axes, tooltips: list[Tooltip]) -> list[tuple[str, str]]:
    """Return each tooltip as an SVG path over the drawn figure, and its text."""
    if not tooltips:
        return []
    figure = axes.get_figure(root=True)
    assert figure is not None
    ends = np.array([[tooltip.start, tooltip.end] for tooltip in tooltips], float).reshape(-1, 2)
    x, y = (axes.transData.transform(ends) * 72 / figure.dpi).T
    lines = np.column_stack([x, 72 * figure.get_figheight() - y]).reshape(-1, 4)
    return [
        ("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*line), tooltip.text)
        for line, tooltip in zip(lines, tooltips, strict=True)
        if np.isfinite(line).all()
    ]
