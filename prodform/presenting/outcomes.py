"""What a sweep keeps of each result as a whole, and the panels that it draws of that."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from prodform.presenting.record import Record

# It gives nan where a result has no such figure, and None where the figure is without end.
Outcome = Callable[[Record], float | None]


class Panel(NamedTuple):
    """Some outcomes against the setting that a sweep varies."""

    stem: str  # of its files
    axis: str  # with "%" in it, the outcomes are shares
    curves: Mapping[str, str]  # the legend of each outcome; the first is the main one
    if_endless: str = ""  # the footnote for where an outcome is None


def mean_of(column: str) -> Outcome:
    """Return the outcome that is a column's mean over the agents."""
    return lambda record: float(record.column(column).mean())


def least_of(column: str) -> Outcome:
    """Return the outcome that is a column's least value."""
    return lambda record: float(record.column(column).min())


def blocking_by_rate(record: Record, column: str = "blocking") -> float:
    """Return a column of blocking, averaged over the agents by their rates."""
    return float(np.average(record.columns[column], weights=record.columns["rate"] + 1e-300))


OF_BLOCKING: dict[str, Outcome] = {
    "blocking": blocking_by_rate,
    "worst_blocking": lambda record: float(record.columns["blocking"].max()),
}
OF_OCCUPANCY = {"occupancy": mean_of("occupancy"), "least_occupancy": least_of("occupancy")}
OF_THROUGHPUT = {"throughput": mean_of("throughput")}
BLOCKING_PANEL = Panel(
    "blocking", "blocking (%)", {"blocking": "all calls", "worst_blocking": "worst class"}
)
OCCUPANCY_PANEL = Panel(
    "occupancy", "occupancy", {"occupancy": "mean of the agents", "least_occupancy": "least"}
)
THROUGHPUT_PANEL = Panel("throughput", "mean throughput of an agent", {"throughput": ""})
