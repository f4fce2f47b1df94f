"""A text file with no header is an edge list only if its lines agree in shape."""

import re
from operator import itemgetter

import numpy as np

from prodform.base.notes import Caution
from prodform.errors import InputError, listing
from prodform.topology.graph import Graph
from prodform.topology.readers.table import Row, Table, is_number

_EXPECTED = (
    "an edge list has two names on each line, then perhaps a value, with one separator throughout. "
    'If this is one, add a header such as source,target, or give file_format = "edges"'
)
_NAME_THEN_NUMBERS = re.compile(r"(\S+)((?: +[-+]?\d[\d.]*)+)")
_MOST_KEYWORDS = 8


def _is_value(cell: str) -> bool:
    """Return whether it is a number, or attributes as networkx writes them."""
    return cell.startswith("{") or (is_number(cell) and cell.count(".") < 2)


class Shape:
    """The shape of a table's first line that has two fields. A node may stand alone on a line."""

    def __init__(self, table: Table) -> None:
        self._separator = table.delimiter or " "
        # Between delimiters, a short line only ends in empty cells.
        self._counts_fields = table.delimiter is None
        self._first = next((row for row in table.sample if len(row[1]) > 1), table.sample[0])
        self._account, self._long_widths, self._has_warned = table.account, set[int](), False
        if table.delimiter is not None:
            self._refuse_mixed_separators(table.sample)

    def _shown(self, row: Row) -> str:
        return f"line {row[0]}, {self._separator.join(row[1])[:60]!r},"

    def _refuse_mixed_separators(self, rows: list[Row]) -> None:
        pairs = [row for row in rows if len(row[1]) > 1]
        seconds = [_NAME_THEN_NUMBERS.fullmatch(cells[-1]) for _, cells in pairs]
        firsts = {cells[0] for _, cells in pairs}
        mixed = [row for row in rows if len(row[1]) == 1 and len(row[1][0].split()) > 1]
        names_have_spaces = pairs and all(" " in cells[0] for _, cells in pairs)
        if names_have_spaces or 3 * len(mixed) <= len(rows):  # they may be nodes with no edge
            mixed = []
        # "Room 101" is a name, but not if other lines have "Room" alone, or more numbers follow.
        if (
            all(seconds)
            and not any(map(_NAME_THEN_NUMBERS.fullmatch, firsts))
            and any(m[1] in firsts or not m[2].strip().isdigit() for m in filter(None, seconds))
        ):
            mixed = pairs
        if mixed:
            separator = {",": "commas", ";": "semicolons", "\t": "tabs"}.get(
                self._separator, "bars"
            )
            raise InputError(
                f"{self._shown(mixed[0])} shows that the lines mix {separator} and spaces as "
                f"separators; {_EXPECTED}"
            )

    def require(self, rows: list[Row]) -> None:
        """Refuse the first of these lines that has another number of fields.

        Only some lines may have a value, though. A whole number there gets a warning, since it
        could also be a neighbour, or the end of a name.
        """
        width = len(self._first[1])
        if not self._counts_fields or set(map(len, map(itemgetter(1), rows))) <= {1, width}:
            return
        odd = next(row for row in rows if len(row[1]) not in (1, width))
        long_rows = [row for row in (self._first, *rows) if len(row[1]) > 2]
        self._long_widths |= {len(cells) for _, cells in long_rows}
        values = [(row, cell) for row in long_rows for cell in row[1][2:]]
        if len(self._long_widths) == 1 and all(_is_value(cell) for _, cell in values):
            whole = next((row for row, cell in values if cell.isdigit()), None)
            if whole and not self._has_warned:
                self._has_warned = True
                self._account.note(
                    Caution(
                        f"took {self._shown(whole)} for an edge with a value, though other lines "
                        'have none; if not, quote its names or give file_format = "neighbours"'
                    )
                )
            return
        raise InputError(
            f"{self._shown(odd)} has {len(odd[1])} fields, where {self._shown(self._first)} has "
            f'{width}; {_EXPECTED}, or "neighbours". Put names with spaces in quotes'
        )


def refuse_keywords(graph: Graph) -> None:
    """Refuse a file such as a router map, where a line's first word says what sort of line it is.

    The sign is a few words that only ever come first, and of which some are always followed by a
    number and others never.
    """
    tails, heads = graph.edges.T
    if not graph.attributes or not len(tails) or is_number(graph.names[tails[0]]):
        return
    leaders = np.flatnonzero(np.bincount(tails))
    words = [graph.names[node] for node in leaders[: _MOST_KEYWORDS + 1]]
    few = len(leaders) <= min(_MOST_KEYWORDS, len(tails) / 2)
    if not few or any(map(is_number, words)) or np.isin(leaders, heads).any():
        return
    is_numbered = np.array(list(map(is_number, graph.names)))[heads]
    if {is_numbered[tails == leader].mean() for leader in leaders} == {0, 1}:
        raise InputError(
            f"the lines begin with a keyword, such as {listing(list(map(repr, words)))}, and "
            f"differ in what follows it; keep only the edges, without their keyword: {_EXPECTED}"
        )
