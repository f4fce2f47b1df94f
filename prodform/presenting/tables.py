"""The tables of a report, and the files that a kind adds to a result folder."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from prodform.presenting.fields import Field
from prodform.presenting.record import Record

Cell = tuple[float, str]  # the value that it is sorted by, and its text


class Table(NamedTuple):
    """Its rows are in order of importance, each as a name and its cells."""

    title: str  # the folder has all its rows in a CSV file of this name
    headings: list[str]
    rows: list[tuple[str, list[Cell]]]


class CsvFile(NamedTuple):
    """A table in the result folder."""

    path: str  # within that folder
    headings: Sequence[str]
    rows: Iterable[Sequence[object]]


class TextFile(NamedTuple):
    """Any other file in the result folder."""

    path: str  # within that folder
    text: str


def cell(field: Field, value: Any) -> Cell:
    """Return the cell for a value of this field, which may be None."""
    return value or 0, field.text(value)


def agent_table(record: Record, most: int) -> Table:
    """Return the agents in their own order if all fit, and else the worst."""
    agents = record.worst_first()[:most] if len(record.names) > most else range(len(record.names))
    fields = list(map(record.presenter.field, record.shown))

    details = record.presenter.shown_details
    worded = [
        (record.details[key], np.unique(record.details[key], return_inverse=True)[1])
        for key in details
    ]

    def cells(agent: int) -> list[Cell]:
        values = ((field, record.columns[field.name][agent]) for field in fields)
        numbers = [(float(value), field.text(value)) for field, value in values]
        return [*((column[agent], words[agent]) for words, column in worded), *numbers]

    rows = [(record.names[agent], cells(agent)) for agent in agents]
    return Table("Agents", ["agent", *details, *map(record.heading, fields)], rows)
