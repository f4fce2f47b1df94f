"""Tables with a row per edge."""

import ast
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np

from prodform.base.notes import Caution
from prodform.errors import InputError, counted, listing
from prodform.topology.account import Account, Item
from prodform.topology.graph import Graph, GraphBuilder
from prodform.topology.readers.edge_columns import end_columns
from prodform.topology.readers.hints import Hints
from prodform.topology.readers.shape import Shape
from prodform.topology.readers.table import Row, Table, heading

_BATCH = 250  # rows
_FLAGS = {"conflict", "conflicts", "connected", "adjacent", "linked", "interferes", "interference"}
_TRUTHS = {0: False, "false": False, "no": False, 1: True, "true": True, "yes": True}


def _value(table: Table, line: int, cell: str) -> object:
    """What is no plain number is kept, to be complained of only if it is needed."""
    try:
        number = table.number(cell, line)
    except InputError as doubt:
        return doubt
    return cell if cell and math.isnan(number) else number


def _unnamed_attributes(table: Table, line: int, extra: list[str]) -> dict[str, Any]:
    if extra[0].startswith("{"):  # as networkx writes them
        try:
            return dict(ast.literal_eval(extra[0]))
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            raise InputError(f"line {line}: cannot read the attributes {extra[0][:60]}") from None
    weight = _value(table, line, extra[0])
    if isinstance(weight, str) or len(extra) > 2:
        raise InputError(
            f"line {line} has {len(extra) + 2} fields, where two names and perhaps a weight "
            "belong; put names with spaces in quotes, add a header such as source,target, or give "
            '`columns`, or file_format = "neighbours" or "matrix"'
        )
    fourth = {"column 4": _value(table, line, extra[1])} if extra[1:] else {}
    return {"weight": weight} | fourth


class _EdgeRows:
    """A table whose rows are edges."""

    def __init__(
        self, table: Table, builder: GraphBuilder, ends: tuple[int, int], hints: Hints
    ) -> None:
        self.table, self.builder, self.ends = table, builder, ends
        header = table.header or []
        width = len(header)
        if not header and isinstance(hints.columns.get("source"), int):
            width = max(len(cells) for _, cells in table.sample)
        # A column with no heading in front of the ends holds row numbers, as pandas writes them.
        self.values = {
            title: at
            for at, title in enumerate(table.titles(width))
            if at not in ends and (not header or header[at] or at > min(ends))
        }
        if isinstance(weight := hints.columns.get("weight"), int):
            self.values["weight"] = table.numbered_column("weight", weight)
        self.width = max(width, 2, *(place + 1 for place in (*ends, *self.values.values())))
        self.alone: list[tuple[int, str]] = []
        self.lines = None if hints.threshold is None else array("q")  # of the edges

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
        if not all(names) or (numbers and (self.table.decimal_commas or self.table.grouping_dots)):
            return False
        self.builder.join_all(names, numbers)
        if self.lines is not None:
            self.lines.extend(map(itemgetter(0), rows))
        return True

    def add(self, line: int, cells: list[str]) -> None:
        if len(cells) > self.width > 2:
            raise InputError(f"line {line} has more fields than the header; quote its names")
        cells += [""] * (self.width - len(cells))
        attributes = {name: _value(self.table, line, cells[at]) for name, at in self.values.items()}
        if len(cells) > self.width:
            attributes = _unnamed_attributes(self.table, line, cells[2:])
        tail, head = itemgetter(*self.ends)(cells)
        if tail and head:
            self.builder.join(tail, head, attributes)
            if self.lines is not None:
                self.lines.append(line)
        elif name := tail or head:
            self.alone.append((line, name))
            self.builder.mention(name)
        else:
            raise InputError(f"line {line} names no node")


def read_edge_list(
    table: Table | None, hints: Hints, account: Account, nodes: Sequence[str] = (),
    ends: tuple[int, int] | None = None, shape: Shape | None = None,
) -> Graph:  # fmt: skip
    """`nodes` come first, and need no edge. `ends` are given if the header was taken already.

    With a `shape`, every line must agree with it.
    """
    builder = GraphBuilder()
    builder.account = account
    for name in nodes:
        builder.mention(name)
    lines = None
    if table is not None:
        edges, rows = (
            _EdgeRows(table, builder, ends or end_columns(table, hints.columns), hints),
            iter(table),
        )
        while batch := list(islice(rows, _BATCH)):
            if shape is not None:
                shape.require(batch)
            if not edges.add_plain(batch):
                for line, cells in batch:
                    edges.add(line, cells)
        _account_for(edges.alone, builder)
        lines = None if edges.lines is None else np.array(edges.lines)
    for name in builder.index:
        if name.endswith(".0") and name[:-2] in builder.index:
            raise InputError(f"{name[:-2]} and {name} may be one node or two; write them one way")
    graph = builder.finish(declared_only=False)
    graph = _without_unflagged(replace(graph, listed_one_way=True, lines=lines))
    # A list does not say whether a,b and b,a are two links. With values, they are two directions.
    graph.directed = bool(graph.attributes)
    if hints.file_format is None:
        _refuse_lists_in_cells(graph.names)
    if hints.threshold is None:
        account.note(*map(Caution, _doubts_of_values(graph)))
    return graph


def _without_unflagged(graph: Graph) -> Graph:
    """A column such as `conflict` says of each pair whether it is an edge."""
    for name, values in graph.attributes.items():
        if heading(name) in _FLAGS and len(values) == len(graph.edges):
            truths = [_TRUTHS.get(v.casefold() if isinstance(v, str) else v) for v in values]
            if None not in truths:
                graph.account.use(Item("edge", name))
            if None not in truths and False in truths:
                graph.account.note(f"dropped {counted(truths.count(False), 'row')} with no {name}")
                return graph.with_edges(np.flatnonzero(np.array(truths, bool)))
    return graph


def _doubts_of_values(graph: Graph) -> Iterator[str]:
    for name in graph.attributes:
        if not re.search(r"weight|value|rssi|signal|gain|dbm|conflict", name, re.IGNORECASE):
            continue
        if zeros := int((graph.values_of(name) == 0).sum()):
            yield (
                f"kept {counted(zeros, 'edge')} whose {name} is 0; `threshold` would drop such rows"
            )


def _refuse_lists_in_cells(names: list[str]) -> None:
    odd = [name for name in names if not name.isalnum() and re.search(r"[,;|{]", name)]
    known = set(names) if odd else set()
    for name in odd:
        pieces = [piece.strip(" []'\"") for piece in re.split(r"[,;|]", name)]
        if name.startswith("{") and name.endswith("}"):
            raise InputError(
                f"{name[:40]} looks like attributes, not a node; list one pair per row"
            )
        if len(pieces) > 1 and known.issuperset(pieces):
            raise InputError(
                f"{name[:60]!r} may be one node or several; say which with "
                'file_format = "edges" or "neighbours"'
            )


def _account_for(alone: list[tuple[int, str]], builder: GraphBuilder) -> None:
    for line, name in alone:
        words = name.replace(",", " ").replace(";", " ").split()
        if len(words) > 1 and all(word in builder.index for word in words[:2]):
            raise InputError(
                f"line {line}: {name!r} may be one node or an edge; use one separator throughout"
            )
    if alone:
        names = listing([repr(name) for _, name in alone])
        builder.account.note(f"kept {counted(len(alone), 'node')} listed alone: {names}")
