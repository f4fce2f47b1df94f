"""Edge lists, as text, CSV or a workbook."""

import ast
import math
from collections.abc import Mapping
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from prodform.errors import InputError, counted, listing
from prodform.topology.graph import Graph, GraphBuilder
from prodform.topology.readers.table import Row, Table, heading, is_number

_BATCH = 250  # rows
_STEMS = ("node", "link", "vertex", "ap", "id", "name", "station", "site", "end", "host", "router")
_ENDS = [
    *(
        (tail + suffix, head + suffix)
        for tail, head in (
            ("source", "target"),
            ("source", "destination"),
            ("source", "dest"),
            ("src", "dst"),
            ("src", "dest"),
            ("from", "to"),
            ("origin", "destination"),
            ("tail", "head"),
            ("start", "end"),
        )
        for suffix in ("", "id", "node", "nodeid", "name")
    ),
    *((stem + a, stem + b) for stem in _STEMS for a, b in ("12", "ab")),
    *((stem, other) for stem in _STEMS for other in ("neighbour", "neighbor", "conflictswith")),
    ("u", "v"),
    ("tx", "rx"),
]


def end_columns(table: Table, columns: Mapping[str, str]) -> tuple[int, int]:
    """Take the header, if there is one, and find the columns of an edge's two ends."""
    chosen = "source" in columns or "target" in columns
    wanted = [(heading(columns.get("source", "source")), heading(columns.get("target", "target")))]
    words = [heading(cell) for _, cells in table.sample for cell in cells[:2]]
    for tail, head in wanted if chosen else _ENDS:
        # A heading that comes up again is a node's name.
        if max(words.count(tail), words.count(head)) > 1 and not chosen:
            continue
        if table.take_header({tail, head}.issubset):
            return table.column([tail]) or 0, table.column([head]) or 0
    if chosen:
        raise InputError(f"no header has the columns {dict(columns)}; correct `columns`")
    table.refuse_matrix()
    first = table.sample[0][1]
    if len(first) > 2 and not first[0]:  # a row number comes first, as pandas and R write it
        table.take_header_at(0)
        return 1, 2
    _take_unknown_header(table)
    if table.header is None:
        _doubt_bare_rows(table)
    return 0, 1


def _doubt_bare_rows(table: Table) -> None:
    rows = [cells for _, cells in table.sample]
    leaders = {cells[0] for cells in rows}
    extras = {cell for cells in rows for cell in cells[2:]}
    uneven = len(set(map(len, rows))) > 1
    if uneven and extras and len(leaders) == len(rows) and (extras <= leaders or len(rows) > 99):
        raise InputError(
            "rows may be edges with weights, or lists of neighbours; list one pair per row under "
            "a header such as source,target, and put names with spaces in quotes"
        )
    later = {cell for cells in rows[1:] for cell in cells}
    if len(rows) > 2 and later.isdisjoint(rows[0]) and not any(map(is_number, rows[0])):
        table.notes.append(f"took {rows[0]} as data; if it is a header, name it in `columns`")


def _take_unknown_header(table: Table) -> None:
    """A row of words above columns of numbers is a header, whatever it says."""
    rows = [cells for _, cells in table.sample]
    for place in range(min(len(rows) - 1, 20)):
        if any(map(is_number, rows[place])):
            return
        below = [cells for cells in rows[place + 1 :] if len(cells) > 1]
        numbered = len(below) > 1 and all(is_number(cell) for cells in below for cell in cells[:2])
        weighted = len(rows[place]) > 2 and all(is_number(cells[-1]) for cells in below)
        if below and (numbered or (weighted and len(rows[place]) == len(below[0]))):
            table.take_header_at(place)
            return
        if table.delimiter and len(rows[place]) > 1:
            return


def _unnamed_attributes(table: Table, line: int, extra: list[str]) -> dict[str, Any]:
    if extra[0].startswith("{"):  # as networkx writes them
        try:
            return dict(ast.literal_eval(extra[0]))
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            raise InputError(f"line {line}: cannot read the attributes {extra[0][:60]}") from None
    weight = table.number(extra[0], line)
    if (math.isnan(weight) and extra[0]) or len(extra) > 2:
        raise InputError(
            f"line {line} has {len(extra) + 2} fields, where two names and perhaps a weight "
            "belong; put names with spaces in quotes, or add a header such as source,target"
        )
    return {"weight": weight}


class _EdgeRows:
    """A table whose rows are edges."""

    def __init__(self, data: bytes, columns: Mapping[str, str]) -> None:
        self.builder = GraphBuilder()
        self.table = Table(data, self.builder.notes)
        self.ends = end_columns(self.table, columns)
        header = self.table.header or []
        self.values = {
            name: place for place, name in enumerate(header) if name and place not in self.ends
        }
        self.width = max(len(header), 2)
        self.alone: list[tuple[int, str]] = []

    def add_plain(self, rows: list[Row]) -> bool:
        """Many rows at once, if each has just two names and ordinary numbers."""
        cells = [row[1] for row in rows]
        weighted = self.width == 2 and len(cells[0]) == 3
        if set(map(len, cells)) != {self.width + weighted}:
            return False
        names = list(chain.from_iterable(map(itemgetter(*self.ends), cells)))
        places = {"weight": 2} if weighted else self.values
        try:
            numbers = {key: [float(row[at]) for row in cells] for key, at in places.items()}
        except ValueError:
            return False
        if not all(names) or (numbers and self.table.decimal_commas):
            return False
        self.builder.join_all(names, numbers)
        return True

    def add(self, line: int, cells: list[str]) -> None:
        if len(cells) > self.width > 2:
            raise InputError(f"line {line} has more fields than the header; quote its names")
        cells += [""] * (self.width - len(cells))
        attributes = {name: self.table.number(cells[at], line) for name, at in self.values.items()}
        if len(cells) > self.width:
            attributes = _unnamed_attributes(self.table, line, cells[2:])
        tail, head = itemgetter(*self.ends)(cells)
        if tail and head:
            self.builder.join(tail, head, attributes)
        elif name := tail or head:
            self.alone.append((line, name))
            self.builder.mention(name)
        else:
            raise InputError(f"line {line} names no node")


def read_edge_list(data: bytes, columns: Mapping[str, str]) -> Graph:
    edges = _EdgeRows(data, columns)
    rows = iter(edges.table)
    while batch := list(islice(rows, _BATCH)):
        if not edges.add_plain(batch):
            for line, cells in batch:
                edges.add(line, cells)
    _account_for(edges.alone, edges.builder)
    for name in edges.builder.index:
        if name.endswith(".0") and name[:-2] in edges.builder.index:
            raise InputError(f"{name[:-2]} and {name} may be one node or two; write them one way")
    graph = edges.builder.finish(declared_only=False)
    # A list does not say whether a,b and b,a are two links. With values, they are two directions.
    graph.directed = bool(graph.attributes)
    return graph


def _account_for(alone: list[tuple[int, str]], builder: GraphBuilder) -> None:
    for line, name in alone:
        words = name.replace(",", " ").replace(";", " ").split()
        if len(words) > 1 and all(word in builder.index for word in words[:2]):
            raise InputError(
                f"line {line}: {name!r} may be one node or an edge; use one separator throughout"
            )
    if alone:
        names = listing([repr(name) for _, name in alone])
        builder.notes.append(f"kept {counted(len(alone), 'node')} listed alone: {names}")
