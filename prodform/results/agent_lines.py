"""The two files with a line for each agent, result.json and agents.csv.

Most of their cost is in spelling numbers. pydantic does that several times as fast as Python, with
the same digits. Lines come a slice at a time, so that a million agents are never whole in memory.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic_core import to_json

from prodform.base.files import guarded
from prodform.presenting.record import Record

_NEEDS_QUOTES = re.compile('[,"\r\n]')


def _spelt(numbers: list[Any]) -> list[str]:
    """Return each number, truth value or None as JSON writes it."""
    return to_json(numbers).decode()[1:-1].split(",")


def json_lines(record: Record) -> Iterator[str]:
    """Yield result.json, with an agent per line."""
    yield json.dumps(record.summary, indent=1, allow_nan=False)[:-2] + ',\n "agents": [\n'
    keys = (json.dumps(key).replace("%", "%%") for key in ["name", *record.columns])
    template, last = ", ".join(f"{key}: %s" for key in keys), len(record.names) - 1
    place = 0
    for names, columns in record.slices():
        for cells in zip(map(json.dumps, names), *map(_spelt, columns), strict=True):
            details = record.details_of(place)
            more = f", {json.dumps(details)[1:-1]}" if details else ""
            yield f"  {{{template % cells}{more}}}{',' if place < last else ''}\n"
            place += 1
    yield " ]\n}\n"


def _as_cell(text: str) -> str:
    text = guarded(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def csv_lines(record: Record) -> Iterator[str]:
    """Yield agents.csv, by the rules of `write_csv`."""
    yield ",".join(map(_as_cell, ["name", *record.columns])) + "\r\n"
    for names, columns in record.slices():
        for name, cells in zip(names, zip(*map(_spelt, columns), strict=True), strict=True):
            numbers = ",".join(cells).replace("null", "")
            numbers = numbers.replace("true", "True").replace("false", "False")
            yield f"{_as_cell(name)},{numbers}\r\n"
