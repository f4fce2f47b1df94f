"""The stock of plain figures. Each says what is to be seen, and `prodform.report` draws it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.presenting.record import Record

MOST_ROWS = 16  # of bars
MOST_TOOLTIPS = 3500  # in one figure
_MOST_LAID_OUT = 400  # nodes of a map that has no positions


class Marks(NamedTuple):
    """A mark in each row of bars, where its value is known."""

    legend: str
    values: Floats
    role: Literal["before", "goal", "beyond", "beyond before"]  # "beyond" points off the scale


@dataclass(frozen=True)
class Bars:
    """A row for each of the names that are `shown`. Other arrays have an entry for every name."""

    axis: str
    names: Sequence[str]
    shown: Ints
    values: Floats
    tooltips: list[str]  # of the rows
    widths: Floats | None = None  # of 95% intervals
    marks: Sequence[Marks] = ()
    span: tuple[float, float | None] | None = None  # of the axis
    logarithmic_from: float | None = None  # where a logarithmic axis is to begin


@dataclass(frozen=True)
class Deviations:
    """A dot with an interval for each of the agents that are `shown`, around a band at 0."""

    axis: str
    shown: Ints
    values: Floats
    widths: Floats
    tolerance: float  # half of the band's width


@dataclass(frozen=True)
class NodeMap:
    """The agents at their places, each coloured by a value."""

    legend: str
    values: Floats
    notable: Floats  # on a large map, only the agents with most of this are named
    least_span: float = 0.0  # of the colours, lest noise look like a pattern
    reach: float | None = None  # for values of either sign: the colours run from −reach to reach
    categories: list[str] | None = None  # the values are then places in this list
    crossed: Flags | None = None  # these agents get a cross


@dataclass(frozen=True)
class EdgeMap:
    """The edges of the record's drawing, each coloured by a value."""

    legend: str
    nodes: list[str]
    values: Floats
    tooltips: list[str]
    signed: bool = False
    dotted: Flags | None = None


@dataclass(frozen=True)
class Matrix:
    """The edges of the record's drawing as cells, each coloured by a value of either sign."""

    legend: str
    nodes: list[str]
    values: Floats
    tooltips: list[str]


class Series(NamedTuple):
    """Points of one colour."""

    x: Floats | Ints
    y: Floats
    role: Literal["main", "second", "before", "goal"] = "main"
    legend: str | None = None


@dataclass(frozen=True)
class Scatter:
    """Points. The `agents` can be pointed at, each at its row of `places`."""

    x_axis: str
    y_axis: str
    series: Sequence[Series]
    agents: Ints
    places: Floats
    dot_size: float = 4
    diagonal: tuple[float, float] | None = None  # the ends of a line along x = y
    from_zero: bool = False  # where the y axis begins


@dataclass(frozen=True)
class Trace:
    """A column of the history over time, with a line for each of some agents."""

    column: str
    axis: str
    most_lines: int
    liveliest: bool = True  # it has the agents that vary most, and not an even sample
    levels: Floats | None = None  # each agent gets a dashed line here
    level_legend: str = ""
    last_epochs: int | None = None  # it leaves out those before
    counts: bool = False  # the axis is linear up to 1, and logarithmic beyond


@dataclass(frozen=True)
class ErrorTrace:
    """The error of the worst agent over time, against the tolerance."""


@dataclass(frozen=True)
class Strips:
    """A strip for each of some agents, one above the other, with its values and goals over time."""

    x_axis: str
    unit: str
    names: Sequence[str]
    time: Floats  # at which each value's span ends
    values: Sequence[Floats]
    goals: Sequence[Floats]
    outages: Sequence[Sequence[float]]  # the times at which each was lost
    tooltips: list[str]


Figure = Strips | Bars | Deviations | NodeMap | EdgeMap | Matrix | Scatter | Trace | ErrorTrace
# A title, and the function that makes its figure. That is called only if the figure is drawn.
Titled = tuple[str, Callable[[Record], Figure]]


def largest(values: Floats) -> Ints:
    """Return the places of as many of the largest known values as bars have rows."""
    order = np.argsort(-np.nan_to_num(values, nan=-np.inf), kind="stable")[:MOST_ROWS]
    return np.compress(np.isfinite(values[order]), order)


def all_or_largest(values: Floats) -> Ints:
    """Return all places in their own order if bars have rows enough, and else the largest."""
    return np.arange(len(values)) if len(values) <= MOST_ROWS else largest(values)


def agent_bars(record: Record, column: str, shown: Ints, marks: Sequence[Marks] = ()) -> Bars:
    """Return bars of a column, in its unit and with any interval that the result has for it."""
    field = record.presenter.field(column)
    interval = "ci95" if column == "occupancy" else f"{column}_ci95"
    return Bars(
        field.axis,
        record.names,
        shown,
        field.factor * record.columns[column],
        record.tooltips(shown),
        widths=field.factor * record.column(interval),
        marks=[each._replace(values=field.factor * each.values) for each in marks],
    )


def has_positions(record: Record) -> bool:
    """Return whether most nodes have a real position."""
    positions = record.drawing.get("positions")
    return positions is not None and np.isfinite(positions[:, 0]).mean() > 0.5


def can_be_mapped(record: Record, nodes: int) -> bool:
    """Return whether a map of so many nodes has positions, or is small enough to be laid out."""
    return has_positions(record) or ("edges" in record.drawing and 3 < nodes <= _MOST_LAID_OUT)
