"""The places in a figure that show a name and its figures when they are pointed at."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from prodform.report.wording import cell, heading, telling_columns
from prodform.results.record import Record

MOST_SPOTS = 3500  # in one figure


class Spot(NamedTuple):
    """From one point to another, which for a dot is the same."""

    start: Any
    end: Any
    text: str


def agent_texts(record: Record, agents: Iterable[int]) -> list[str]:
    shown = [c for c in telling_columns(record) if not c.startswith("exact") and "ci95" not in c]

    def text(agent: int) -> str:
        cells = ((heading(record, c), cell(c, record.columns[c][agent])) for c in shown)
        figures = [f"{title}: {value}" for title, value in cells if value not in ("", "–")]
        return "\n".join([record.names[agent][:200], *figures])

    return list(map(text, agents))


def link_text(link: Mapping[str, Any]) -> str:
    figures = [f"{key}: {cell(key, value)}" for key, value in link.items() if key != "name"]
    return "\n".join([link["name"][:200], *figures])


def in_points(axes: Axes, spots: list[Spot]) -> list[tuple[str, str]]:
    """Each as an SVG path over the drawn figure, and its text."""
    if not spots:
        return []
    figure = axes.get_figure(root=True)
    assert figure is not None
    ends = np.array([[spot.start, spot.end] for spot in spots], float).reshape(-1, 2)
    x, y = (axes.transData.transform(ends) * 72 / figure.dpi).T
    lines = np.column_stack([x, 72 * figure.get_figheight() - y]).reshape(-1, 4)
    return [
        ("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*line), spot.text)
        for line, spot in zip(lines, spots, strict=True)
        if np.isfinite(line).all()
    ]
