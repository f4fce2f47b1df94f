"""Edge lists, as text, CSV or a workbook."""

import ast
import math
from collections.abc import Mapping
from typing import Any

from prodform.errors import InputError, counted, listing
from prodform.topology.graph import Graph, GraphBuilder
from prodform.topology.readers.table import Table, heading, is_number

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
    _take_unknown_header(table)
    return 0, 1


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


def read_edge_list(data: bytes, columns: Mapping[str, str]) -> Graph:
    builder = GraphBuilder()
    table = Table(data, builder.notes)
    tail, head = end_columns(table, columns)
    header = table.header
    others = [(i, name) for i, name in enumerate(header or []) if i not in (tail, head)]
    width = max(len(header or []), 2)
    alone: list[tuple[int, str]] = []
    for line, cells in table:
        attributes = None
        if len(cells) > width:
            if header and width > 2:
                raise InputError(f"line {line} has more fields than the header; quote its names")
            attributes = _unnamed_attributes(table, line, cells[2:])
        elif len(cells) < width:
            cells += [""] * (width - len(cells))
        if others:
            attributes = {name: table.number(cells[i], line) for i, name in others}
        if cells[tail] and cells[head]:
            builder.join(cells[tail], cells[head], attributes)
        elif name := cells[tail] or cells[head]:
            alone.append((line, name))
            builder.mention(name)
        else:
            raise InputError(f"line {line} names no node")
    _account_for(alone, builder)
    graph = builder.finish(declared_only=False)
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
