"""Tables of numbers by name: a value per agent, or a demand per pair."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator

from prodform.base.files import unguarded
from prodform.base.notes import Caution
from prodform.errors import InputError
from prodform.topology.graph import Demand, Graph, require_nodes
from prodform.topology.matrices import Matrix, pairs_of
from prodform.topology.readers.edge_columns import end_columns, names_its_ends
from prodform.topology.readers.formats import reader_for
from prodform.topology.readers.matrix import NPY, read_matrix, read_npy, refuse_near_matrix
from prodform.topology.readers.table import Table, heading, is_number
from prodform.topology.readers.undeclared import matrix_in
from prodform.topology.readers.workbook import content_of

_NAMES = ("name", "agent", "link", "class", "node", "id", "label")
_AMOUNTS = ("demand", "offered", "value", "load", "traffic", "erlangs", "weight", "volume")


def _as_known(name: str, known: Collection[str]) -> str:
    """Undo a spreadsheet guard, and accents that were saved apart from their letters."""
    return name if name in known else unguarded(unicodedata.normalize("NFC", name))


def _value_column(table: Table, headings: Collection[str], taken: Collection[int]) -> int:
    named = table.column(headings)
    width = len(table.header or max((cells for _, cells in table.sample), key=len))
    titles = table.header or "." * width
    free = [
        place
        for place in range(width)
        if place not in taken and titles[place] and heading(titles[place]) != "id"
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
    table = Table(content_of(data, notes), notes)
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


def _holds_demands(title: str, table: Table) -> bool:
    words = {heading(cell) for _, cells in table.sample[:20] for cell in cells} | {heading(title)}
    return any(re.match("demand|traffic|offered|erlang", word) for word in words)


def read_demands(
    data: bytes, nodes: list[str], sheet: str | int | None, notes: list[str]
) -> list[Demand]:
    """From a list, a matrix, or a network's file that has demands of its own."""
    if data.startswith(NPY):
        return pairs_of(read_npy(data), nodes, notes, by_number=True)
    content = content_of(data, notes, sheet, _holds_demands)
    if reader := reader_for(content, None, ""):
        return _demands_of(reader(str(content)), nodes)
    table = Table(content, notes)
    layout = matrix_in(table)
    if layout is None or not (layout.sure or (layout.size == len(nodes) != 3 and not layout.heads)):
        notes += [
            Caution("took the demands for a list; if they are a matrix, label its rows and columns")
        ] * bool(layout)
        if not names_its_ends(table):
            refuse_near_matrix(table)
        return listed_demands(table, nodes)
    values, names, _ = read_matrix(table, layout)
    known = set(nodes)
    names = names and [_as_known(name, known) for name in names]
    return pairs_of(Matrix(values, names), nodes, notes, by_number=True)


def _demands_of(other: Graph, nodes: list[str]) -> list[Demand]:
    if other.demands is None:
        raise InputError("this file describes a network, and has no demands")
    index = {name: number for number, name in enumerate(nodes)}
    require_nodes((other.names[end] for demand in other.demands for end in demand[:2]), index)
    return [
        (index[other.names[a]], index[other.names[b]], amount) for a, b, amount in other.demands
    ]


def listed_demands(table: Table, nodes: list[str]) -> list[Demand]:
    ends = list(end_columns(table, {}))
    index = {name: number for number, name in enumerate(nodes)}
    demands = []
    for line, names, amount in _entries(table, ends, _value_column(table, _AMOUNTS, ends)):
        names = [_as_known(name, index) for name in names]
        require_nodes(names, index, f"line {line}: ")
        if amount < 0:
            raise InputError(f"line {line}: the demand is {amount:g}; give 0 or more")
        demands.append((index[names[0]], index[names[1]], amount))
    return demands
