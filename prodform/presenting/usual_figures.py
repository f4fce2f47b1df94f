"""The figures that suit any kind. Each group yields those that this result has the data for.

Averages over a network that did not mix would mislead, so they are not drawn.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from prodform.base.arrays import Ints
from prodform.presenting.figures import (
    MOST_ROWS,
    Bars,
    Deviations,
    ErrorTrace,
    Marks,
    NodeMap,
    Scatter,
    Series,
    Titled,
    Trace,
    agent_bars,
    all_or_largest,
    can_be_mapped,
    largest,
)
from prodform.presenting.record import Record

MOST_LINES = 10  # of a trace; there are so many colours
_MOST_POINTS = 1000
_LAST_EPOCHS = 63
_LEAST_SPAN = 0.2  # of a colour scale: in r, or as a share of the largest occupancy


def phases(record: Record) -> Iterator[Titled]:
    """Yield the figure that shows why a network did not mix."""
    if record.is_unmixed and record.history:
        yield "Occupancy over time", _occupancy_trace


def occupancies(record: Record) -> Iterator[Titled]:
    """Yield bars for a few agents, and of many for those with least or those furthest off."""
    if record.is_unmixed:
        return
    if len(record.names) <= MOST_ROWS:
        yield "Occupancy", _occupancy_bars
    elif not record.has("target"):
        yield "Lowest occupancy", _occupancy_bars
    elif record.worst_error() > 1e-6:
        yield "Furthest from target", _deviations


def agent_maps(record: Record) -> Iterator[Titled]:
    """Yield the maps of a network whose nodes are its agents."""
    if not can_be_mapped(record, len(record.names)):
        return
    if record.has("error"):
        yield "Topology by rate", _map_of_r
    if not (record.is_unmixed or record.has("target")):
        yield "Topology by occupancy", _map_of_occupancy
    if not record.is_unmixed and record.summary["command"] == "run":
        yield "Topology by error", _map_of_error


def against_targets(record: Record) -> Iterator[Titled]:
    """Yield a scatter of many agents whose targets differ."""
    if record.is_unmixed or len(record.names) <= MOST_ROWS or not record.has("target"):
        return
    targets = record.columns["target"]
    if np.nanmax(targets) - np.nanmin(targets) > 0.2 * np.nanmax(np.abs(targets)):
        yield "Occupancy against target", target_scatter


def traces(record: Record) -> Iterator[Titled]:
    """Yield how the rates and the error went in a run."""
    if record.summary["command"] == "run":
        yield "Rates over time", r_trace
        yield "Error over time", error_trace


def _occupancy_trace(record: Record) -> Trace:
    return Trace(
        "occupancy",
        record.presenter.field("occupancy").axis,
        most_lines=2,
        levels=record.columns["target"],
        level_legend="target",
        last_epochs=_LAST_EPOCHS,
    )


def r_trace(record: Record) -> Trace:
    """Return the r of an even sample of the agents, against any optimum that is known."""
    return Trace(
        "r",
        record.presenter.r_in_words,
        MOST_LINES,
        liveliest=False,
        levels=record.columns.get("exact_r"),
        level_legend="optimum",
    )


def error_trace(record: Record) -> ErrorTrace:
    """Return the trace of the worst error."""
    return ErrorTrace()


def _occupancy_bars(record: Record) -> Bars:
    marks = [Marks("target", record.columns["target"], "goal")] if "target" in record.shown else []
    bars = agent_bars(record, "occupancy", all_or_largest(-record.columns["occupancy"]), marks)
    if np.nan_to_num(record.columns["ci95"]).any():
        return replace(bars, axis=f"{bars.axis}, with 95% intervals")
    return bars


def blocking_bars(record: Record, shown: Ints | None = None, marks: Sequence[Marks] = ()) -> Bars:
    """Return the blocking of these agents, or else of those that are blocked most."""
    shown = largest(record.columns["blocking"]) if shown is None else shown
    return agent_bars(record, "blocking", shown, marks)


def _deviations(record: Record) -> Deviations:
    columns, summary = record.columns, record.summary
    least_scale = summary.get("absolute", 0) / (summary["tolerance"] or 1)
    scale = np.maximum(np.abs(columns["target"]), least_scale)
    widths = 100 * columns["ci95"] / np.where(scale > 0, scale, np.nan)
    return Deviations(
        "error (%), negative if below target",
        largest(np.abs(columns["error"])),
        100 * columns["error"],
        np.nan_to_num(widths, posinf=0),
        100 * summary["tolerance"],
    )


def _map_of_r(record: Record) -> NodeMap:
    r = np.where(record.columns["rate"] > 0, record.columns["r"], np.nan)
    return NodeMap(record.presenter.r_in_words, r, notable=r, least_span=_LEAST_SPAN)


def _map_of_occupancy(record: Record) -> NodeMap:
    values, legend = record.columns["occupancy"], record.presenter.field("occupancy").axis
    least_span = _LEAST_SPAN * np.abs(np.nan_to_num(values)).max()
    return NodeMap(legend, values, notable=-values, least_span=least_span)


def _map_of_error(record: Record) -> NodeMap:
    error = 100 * record.columns["error"]
    reach = max(100 * record.worst_error(), 100 * record.summary.get("tolerance", 0), 1e-3)
    return NodeMap("error (%)", error, notable=np.abs(error), reach=reach)


def target_scatter(record: Record) -> Scatter:
    """Return occupancy against target, for the worst agents and an even sample of the rest."""
    measured, target = record.columns["occupancy"], record.columns["target"]
    count = len(record.names)
    shown = np.union1d(record.worst_first()[:100], np.arange(0, count, count // _MOST_POINTS + 1))
    part = f"; {len(shown):,} of {count:,} agents" if len(shown) < count else ""
    return Scatter(
        f"target{part}",
        record.presenter.field("occupancy").axis,
        [Series(target[shown], measured[shown])],
        agents=shown,
        places=np.column_stack([target[shown], measured[shown]]),
        diagonal=(np.nanmin(target), np.nanmax(target)),
    )
