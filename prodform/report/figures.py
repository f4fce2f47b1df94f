"""Draws any figure that a presenter declares."""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prodform.presenting import figures as stock
from prodform.presenting import usual_figures
from prodform.presenting.record import Record
from prodform.report import bars, maps, scatter, strips, traces
from prodform.report.style import styled
from prodform.report.tooltips import Tooltip

SIZE = 5.6, 3.9
_DRAW: dict[type, Callable[[Axes, Any, Record], list[Tooltip]]] = {
    stock.Bars: bars.draw_bars,
    stock.Deviations: bars.draw_deviations,
    stock.NodeMap: maps.draw_node_map,
    stock.EdgeMap: maps.draw_edge_map,
    stock.Matrix: scatter.draw_matrix,
    stock.Scatter: scatter.draw_scatter,
    stock.Strips: strips.draw_strips,
    stock.Trace: traces.draw_trace,
    stock.ErrorTrace: traces.draw_error_trace,
}


def declared(record: Record) -> dict[str, Callable[[Record], stock.Figure]]:
    """Return a result's figures by title. If the network did not mix, that comes first."""
    return dict([*usual_figures.phases(record), *record.presenter.figures(record)])


def _mark_if_approximate(figure: Figure, record: Record) -> None:
    if record.is_approximated:
        figure.text(0.99, 0.01, "approximate", ha="right", size="small", style="italic")


def single(record: Record, title: str) -> tuple[Figure, list[Tooltip]]:
    """Draw the figure with this title by itself, and return it with its tooltips."""
    drawn = declared(record)[title](record)
    size = SIZE
    if isinstance(drawn, stock.NodeMap | stock.EdgeMap):
        size = maps.size_for(drawn, record, SIZE)
    with styled():
        figure = Figure(size)
        # Fixed margins, since a layout engine would draw everything twice.
        figure.subplots_adjust(0.13, 0.13, 0.95, 0.96)
        _mark_if_approximate(figure, record)
        return figure, _DRAW[type(drawn)](figure.add_subplot(), drawn, record)


def overview(record: Record) -> Figure:
    """Draw all of a result's figures on one, in two columns."""
    chosen = declared(record)
    rows = max((len(chosen) + 1) // 2, 1)
    with styled():
        figure = Figure((2 * SIZE[0], rows * SIZE[1]), layout="constrained")
        for place, (title, make) in enumerate(chosen.items(), 1):
            axes, drawn = figure.add_subplot(rows, 2, place), make(record)
            _DRAW[type(drawn)](axes, drawn, record)
            axes.set_title(title, pad=16)
        _mark_if_approximate(figure, record)
    return figure
