"""Tables of numbers by name: a value per agent, or a demand per pair."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence

from prodform.base.files import unguarded
from prodform.base.notes import Caution
from prodform.errors import InputError
from prodform.topology import units
from prodform.topology.account import Account, Concern, Item
from prodform.topology.graph import Demand, Graph, require_nodes
from prodform.topology.matrices import Matrix, pairs_of
from prodform.topology.readers.edge_columns import end_columns, names_its_ends
from prodform.topology.readers.formats import reader_for
from prodform.topology.readers.matrix import NPY, read_matrix, read_npy, refuse_near_matrix
from prodform.topology.readers.source import Source
from prodform.topology.readers.table import Table, heading, is_number
from prodform.topology.readers.undeclared import matrix_in
from prodform.topology.readers.workbook import content_of

_NAMES = ("name", "agent", "link", "class", "node", "id", "label")
_AMOUNTS = ("demand", "offered", "value", "load", "traffic", "erlangs", "weight", "volume")
_REMARKS = r"(comment|note|remark|description)s?"
_OF_A_CALL = r"(call)?size|circuitspercall|(mean)?holding(time)?|duration"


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


def _entries(table: Table, value: int, width: int) -> Iterator[tuple[int, list[str], float]]:
    """Yield each line, its cells and the number in the column `value`."""
    title = table.header[value] if table.header else ""
    for line, cells in table:
        if len(cells) > width:
            raise InputError(f"line {line} has {len(cells)} fields, not {width}")
        cells += [""] * (width - len(cells))
        number = table.quantity(cells[value], line, title)
        if math.isnan(number):
            raise InputError(f"line {line}: {cells[value]!r} is not a number")
        yield line, cells, number


def _other_columns(table: Table, taken: Collection[int]) -> dict[int, str]:
    header = table.header or []
    titles = enumerate(table.titles(len(header)))
    return {place: title for place, title in titles if place not in taken and (place or header[0])}


def read_values(
    source: Source, key: str, known: Collection[str]
) -> tuple[dict[str, float], Account]:
    """Return numbers by name, and the file's account. In a wider table, `key` heads the numbers."""
    account = Account()

    def holds_them(title: str, table: Table) -> bool:
        cells = {cell for _, row in table.sample for cell in row}
        is_headed_so = heading(key) in map(heading, [title, *cells])
        return is_headed_so and any(cell in known for cell in cells)

    table = Table(content_of(source.read(), account, source.sheet, holds_them), account)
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
    conversion = units.to_unit_of(key, table.header[value_at] if table.header else "")
    account.note(*conversion.notes)
    account.find_columns(_other_columns(table, (name_at, value_at)).values())
    for line, cells, number in _entries(table, value_at, len(table.header) if table.header else 2):
        name = _as_known(cells[name_at], known)
        if name in values:
            raise InputError(f"line {line}: {name!r} is listed twice; keep one")
        values[name] = number * conversion.factor
    if not values:
        account.note(Caution("no row has a name and a number, so this file sets nothing"))
    return values, account


def _holds_demands(title: str, table: Table) -> bool:
    words = {heading(cell) for _, cells in table.sample[:20] for cell in cells} | {heading(title)}
    return any(re.match("demand|traffic|offered|erlang", word) for word in words)


def read_demands(source: Source, nodes: list[str], scale: float) -> tuple[list[Demand], Account]:
    """Return the demands of a list, a matrix or a network's file, and that file's account.

    They are in erlangs, unless the user's `scale` is to turn them into those.
    """
    account = Account()
    return _demands_in(source, nodes, scale, account), account


def _demands_in(source: Source, nodes: list[str], scale: float, account: Account) -> list[Demand]:
    if (data := source.read()).startswith(NPY):
        return pairs_of(read_npy(data), nodes, account, by_number=True)
    content = content_of(data, account, source.sheet, _holds_demands)
    if reader := reader_for(content, None, ""):
        return _demands_of(reader(str(content)), nodes)
    table = Table(content, account)
    layout, titles = matrix_in(table), _titles_of(table, nodes)
    if layout is None or not (layout.sure or (layout.size == len(nodes) != 3 and not layout.heads)):
        if layout:
            doubt = "took the demands for a list; if they are a matrix, label its rows and columns"
            account.note(Caution(doubt))
        if not names_its_ends(table):
            refuse_near_matrix(table)
            _refuse_other_matrices(table, nodes)
        return _listed_in_erlangs(table, nodes, scale, titles)
    if scale == 1:
        corners = [cells[0] for _, cells in table.sample[:5] if cells[0] not in nodes]
        account.note(*units.cautions_of_remarks([*titles, *corners]))
    values, names, *_ = read_matrix(table, layout)
    known = set(nodes)
    names = names and [_as_known(name, known) for name in names]
    return pairs_of(Matrix(values, names), nodes, account, by_number=True)


def _titles_of(table: Table, nodes: list[str]) -> list[str]:
    """Return the comments, and the lines of one cell above the table."""
    lone = [cells[0] for _, cells in table.sample[:5] if len(cells) == 1 and cells[0] not in nodes]
    return [*lone, *map(" ".join, table.remarks())]


def _listed_in_erlangs(
    table: Table, nodes: list[str], scale: float, titles: Sequence[str]
) -> list[Demand]:
    """Return `listed_demands`, converted from any other unit that their heading names."""
    demands, heading_of_amounts = listed_demands(table, nodes)
    conversion = units.to_unit(units.ERLANGS, heading_of_amounts, scale)
    table.account.note(*conversion.notes)
    if not conversion.notes and scale == 1 and "erl" not in heading_of_amounts.casefold():
        table.account.note(*units.cautions_of_remarks(titles))
    return [(a, b, amount * conversion.factor) for a, b, amount in demands]


def _refuse_other_matrices(table: Table, nodes: list[str]) -> None:
    head, *rows = (cells for _, cells in table.sample)
    count, known = len(nodes), set(nodes)
    if count > 1 and all(len(c) == count**2 and all(map(is_number, c)) for c in (head, *rows)):
        raise InputError(
            f"each line has {count**2:,} numbers, like a whole {count:,} × {count:,} matrix; give "
            "one matrix, with a line for each node"
        )
    labelled = rows and len(head) > 2 and known.issuperset([*head[1:], *(c[0] for c in rows)])
    if labelled and not any(cell in known for cells in rows for cell in cells[1:2]):
        raise InputError(
            "this is a matrix with other nodes on its rows than on its columns; give both sides "
            "the same nodes, or list its demands in rows under source,target,demand"
        )


def _demands_of(other: Graph, nodes: list[str]) -> list[Demand]:
    if other.demands is None:
        raise InputError("this file describes a network, and has no demands")
    index = {name: number for number, name in enumerate(nodes)}
    require_nodes((other.names[end] for demand in other.demands for end in demand[:2]), index)
    return [
        (index[other.names[a]], index[other.names[b]], amount) for a, b, amount in other.demands
    ]


def listed_demands(table: Table, nodes: list[str]) -> tuple[list[Demand], str]:
    """Return the demands of a table with a row for each, and the heading of their amounts."""
    ends = end_columns(table, {})
    amount_at = _value_column(table, _AMOUNTS, ends)
    others = _other_columns(table, (*ends, amount_at))
    index = {name: number for number, name in enumerate(nodes)}
    demands = []
    cells_of: dict[int, list[str]] = {place: [] for place in others}
    for line, cells, amount in _entries(table, amount_at, len(table.header) if table.header else 3):
        names = [_as_known(cells[end], index) for end in ends]
        require_nodes(names, index, f"line {line}: ")
        if amount < 0:
            raise InputError(f"line {line}: the demand is {amount:g}; give 0 or more")
        demands.append((index[names[0]], index[names[1]], amount))
        for place, column in cells_of.items():
            column.append(cells[place])
    table.account.find_columns(others.values())
    table.account.note(
        *_concerns_of(demands, {others[at]: cells for at, cells in cells_of.items()})
    )
    return demands, table.header[amount_at] if table.header else ""


def _concerns_of(demands: list[Demand], columns: dict[str, list[str]]) -> Iterator[Concern]:
    """Rows of one pair are added up. A column that tells them apart may say otherwise."""
    pairs = [demand[:2] for demand in demands] if columns else []
    for title, cells in columns.items():
        values = len(set(cells))
        tells_apart = len(set(zip(pairs, cells, strict=True))) > len(set(pairs))
        is_row_number = values == len(cells) and re.search(
            r"(^|[a-z])(id|no|nr)$|serial|index", heading(title)
        )
        if tells_apart and not is_row_number and not re.fullmatch(_REMARKS, heading(title)):
            effect = (
                f"the column {title!r} is not used, so rows for {values:,} different values of it "
                "are added up"
            )
            yield Concern.of(Item("column", title), effect, "keep one row for each pair")
        elif values > 1 and re.fullmatch(_OF_A_CALL, heading(title)):
            effect = f"the column {title!r} is not used, so all calls are alike"
            yield Concern.of(
                Item("column", title), effect, "`classes` and `mean_holding` tell them apart"
            )
