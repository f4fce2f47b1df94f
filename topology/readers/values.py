"""Tables of numbers by name: a value per agent, or a demand per pair."""

import math
import unicodedata
from collections.abc import Collection, Iterator

from prodform.base.files import unguarded
from prodform.errors import InputError, suggestion
from prodform.topology.graph import Demand
from prodform.topology.readers.edge_list import end_columns
from prodform.topology.readers.table import Table, heading, is_number

_NAMES = ("name", "agent", "link", "class", "node", "id", "label")
_AMOUNTS = ("demand", "offered", "value", "load", "traffic", "erlangs", "weight", "volume")


def _as_known(name: str, known: Collection[str]) -> str:
    """Undo a spreadsheet guard, and accents that were saved apart from their letters."""
    return name if name in known else unguarded(unicodedata.normalize("NFC", name))


def _value_column(table: Table, headings: Collection[str], taken: Collection[int]) -> int:
    named = table.column(headings)
    width = len(table.header or max((cells for _, cells in table.sample), key=len))
    free = [
        place
        for place in range(width)
        if place not in taken and (table.header or "." * width)[place]
    ]
    if named is None and len(free) != 1:
        wanted = next(iter(headings))
        raise InputError(f"cannot tell which column holds the values; head it {wanted!r}")
    return free[0] if named is None else named


def _entries(table: Table, names: list[int], value: int) -> Iterator[tuple[int, list[str], float]]:
    width = len(table.header or [*names, value])
    for line, cells in table:
        if len(cells) > width:
            raise InputError(f"line {line} has {len(cells)} fields, not {width}")
        cells += [""] * (width - len(cells))
        number = table.number(cells[value], line)
        if math.isnan(number):
            raise InputError(f"line {line}: {cells[value]!r} is not a number")
        yield line, [cells[place] for place in names], number


def read_values(
    data: bytes, key: str, known: Collection[str], notes: list[str]
) -> dict[str, float]:
    """Names and numbers. In a wider table, such as agents.csv, `key` heads the numbers."""
    table = Table(data, notes)
    rows = [cells for _, cells in table.sample]
    first_data = next(
        (i for i, cells in enumerate(rows) if any(map(is_number, cells[1:])) or cells[0] in known),
        1,
    )
    headed = table.take_header(lambda row: bool({*row} & {*_NAMES} and heading(key) in row))
    if first_data and not headed:
        table.take_header_at(first_data - 1)
    name_at = table.column(_NAMES) or 0
    value_at = _value_column(table, [heading(key), "value"], [name_at])
    values: dict[str, float] = {}
    for line, (name,), number in _entries(table, [name_at], value_at):
        name = _as_known(name, known)
        if name in values:
            raise InputError(f"line {line}: {name!r} is listed twice; keep one")
        values[name] = number
    return values


def read_demands(data: bytes, nodes: list[str], notes: list[str]) -> list[Demand]:
    table = Table(data, notes)
    ends = list(end_columns(table, {}))
    index = {name: number for number, name in enumerate(nodes)}
    demands = []
    for line, names, amount in _entries(table, ends, _value_column(table, _AMOUNTS, ends)):
        names = [_as_known(name, index) for name in names]
        for name in names:
            if name not in index:
                raise InputError(f"line {line}: {name!r} is not a node; {suggestion(name, nodes)}")
        if amount < 0:
            raise InputError(f"line {line}: the demand is {amount:g}; give 0 or more")
        demands.append((index[names[0]], index[names[1]], amount))
    return demands
