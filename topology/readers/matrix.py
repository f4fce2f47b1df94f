"""Square tables, with or without labels, and .npy files."""

import io
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.errors import InputError, listing
from prodform.topology import limits
from prodform.topology.matrices import Matrix
from prodform.topology.readers.table import SAMPLE, Table, heading, is_number

NPY = b"\x93NUMPY"
_WORDS = {
    **dict.fromkeys(("", "na", "nan", "n/a", "#n/a", "null", "none", "-", "–", "—"), math.nan),
    **dict.fromkeys(("inf", "-inf", "+inf", "infinity", "-infinity", "∞"), math.inf),
    **dict.fromkeys(("true", "yes", "x"), 1.0),
    **dict.fromkeys(("false", "no"), 0.0),
}
_EDGE_FIELDS = 4  # the most that a row of an edge list has without a header
_MOST_TITLES, _CORNER = 5, 40


class Layout(NamedTuple):
    """The place of a matrix's numbers in a table, among its titles and labels."""

    top: int  # rows above them
    size: int
    heads: list[str] | None  # the columns' labels
    left: int  # 1 if the rows have labels
    sure: bool = True  # or it may as well be an edge list


class _Signs(NamedTuple):
    """The features that matrices often have, and lists seldom."""

    binary: bool
    negative: bool
    symmetric: bool
    hollow: bool  # the diagonal is 0
    steady: bool  # the diagonal is constant

    @classmethod
    def of(cls, values: Floats) -> "_Signs":
        found = np.isin(values, (0, 1)).all(), (values < 0).any(), (values == values.T).all()
        binary, negative, symmetric = map(bool, found)
        return cls(
            binary, negative, symmetric, not values.diagonal().any(), not np.ptp(values.diagonal())
        )


def value_of(cell: str) -> float | None:
    """Return a cell's rough value, for recognising a matrix; None if no matrix could hold it."""
    with suppress(ValueError):
        return float(cell.replace(",", ".").replace("−", "-"))
    return _WORDS.get(cell.casefold())


def _places(leaders: list[str], heads: list[str]) -> list[int] | None:
    """Return the column whose label matches each row's, or None if the labels do not match.

    R rewrites the labels of columns, and calls unnamed ones V1, V2, …
    """
    for plain in (str, heading, lambda label: re.sub(r"^(v|x|var)(?=\d)", "", heading(label))):
        index = {plain(head): place for place, head in enumerate(heads)}
        places = [index.get(plain(leader), -1) for leader in leaders]
        if "" not in index and len(index) == len(heads) and len(set(places) - {-1}) == len(places):
            return places
    return None


def _are_labels(cells: list[str]) -> bool:
    plain = all(cell.isdigit() or not is_number(cell) for cell in cells)
    return plain and all(cells) and len(set(cells)) == len(cells)


def _candidates(rows: list[list[str]], count: int, top: int) -> Iterator[Layout]:
    head, leaders = rows[0], [cells[0] for cells in rows]
    for heads in (head[1:], head):
        if len(heads) == count - 1 and _places(leaders[1:], heads):
            yield Layout(top + 1, count - 1, heads, left=1)
            if not head[0]:
                return
    if not head[0] and leaders[1:] == list(map(str, range(len(rows) - 1))) and count > 3:
        return  # a data frame with its index, and not square
    if head[0] == "Row" and len(head) == count and _are_labels(leaders[1:]):  # MATLAB's tables
        yield Layout(top + 1, count - 1, None, left=1)
    if len(head) == count - 1 and _are_labels(head):
        yield Layout(top + 1, count - 1, head, left=0)
    yield Layout(top, count, None, left=0)
    if _are_labels(leaders):
        yield Layout(top, count, None, left=1)


def _fills(layout: Layout, body: list[list[str]], delimited: bool) -> bool:
    """Return whether the rows fill the layout.

    Short ones form a triangle or end in empty cells.
    """
    widths = [len(cells) for cells in body]
    if set(widths) == {layout.size}:
        return True
    if max(widths) > layout.size:
        return False
    triangle = any(widths == list(range(first, first + len(body))) for first in (0, 1))
    if layout.heads and layout.left:
        return delimited or triangle
    cells = {cell for row in body for cell in row}
    unlike_names = "" in cells or cells <= {"0", "1"} or any(cell[:1] == "-" for cell in cells)
    nearly = layout.size > 2 and max(widths) >= layout.size - 1
    return nearly and unlike_names and (delimited or triangle)


def _weighed(layout: Layout, rows: list[list[str]], top: int, delimited: bool) -> Layout | None:
    """Return the layout, if the cells bear it out. `rows` are those below the `top` titles."""
    whole = rows[layout.top - top :]
    body, size = [cells[layout.left :] for cells in whole], layout.size
    if size < 2 or not _fills(layout, body, delimited):
        return None
    seen, paired = min(size, _CORNER), bool(layout.heads and layout.left)
    corner = [[value_of(cell) for cell in (cells + [""] * seen)[:seen]] for cells in body[:seen]]
    if sum(row.count(None) for row in corner) > seen * seen // 4 * paired:
        return None  # but between matching labels, the reader names a stray word
    signs = _Signs.of(np.nan_to_num(np.array(corner, float), posinf=0, neginf=0))
    worded = not all(map(is_number, layout.heads or [cells[0] for cells in whole if layout.left]))
    if paired and len(rows[0]) > size and is_number(rows[0][0]):  # perhaps no labels at all
        unlike_labels = signs.binary or (signs.negative and _are_labels(rows[0][1:]))
        return layout if size > 2 and unlike_labels else None
    if paired and (worded or size > 3):
        return layout
    if size > 2 and all(sorted(cells) == sorted(set(rows[0])) for cells in rows):
        return None  # the lists of neighbours of a complete graph
    if size + layout.left > _EDGE_FIELDS:
        bare = not (layout.heads or layout.left)
        return layout._replace(sure=bare or signs.steady or signs.symmetric or signs.binary)
    unlike_ends = any(is_number(cell) and not cell.isdigit() for row in whole for cell in row[:2])
    return _small(layout, signs, worded or paired, unlike_ends)


def _small(layout: Layout, signs: _Signs, labelled: bool, unlike_ends: bool) -> Layout | None:
    """Return the layout of a table so narrow that it is also a valid edge list, or None.

    The signs decide whether it is surely a matrix, perhaps one, or none.
    """
    hollow, symmetric, binary = signs.hollow, signs.symmetric, signs.binary
    if signs.steady and (signs.negative or (symmetric and unlike_ends)):
        return layout
    if layout.size > 2 and (binary or (hollow and (symmetric or layout.heads or not layout.left))):
        return layout
    may_be_a_header = layout.heads and not layout.left
    if hollow and (binary or (symmetric and labelled)) and not may_be_a_header:
        return layout
    suspect = hollow or binary or ((signs.steady or symmetric) and layout.size > 2)
    return layout._replace(sure=False) if suspect else None


def layout_of(table: Table, declared: bool = False) -> Layout | None:
    """Return the layout of the matrix in a table, or None if it holds none.

    If the table is `declared` to be a matrix, its shape alone decides.
    """
    rows = [cells for _, cells in table.sample]
    if len(rows) == SAMPLE and max(map(len, rows)) < SAMPLE - _MOST_TITLES - 1:
        return None
    count, delimited = table.count_rows(), table.delimiter is not None
    for top, first in enumerate(rows[:_MOST_TITLES]):
        shapes = list(_candidates(rows[top:], count - top, top))
        found = [fit for shape in shapes if (fit := _weighed(shape, rows[top:], top, delimited))]
        found = found or [
            shape
            for shape in shapes
            if declared
            and shape.size > 1
            and _fills(shape, [c[shape.left :] for c in rows[shape.top :]], delimited)
        ]
        if found:
            return max(found, key=lambda layout: layout.sure)
        counting = first[0].isdigit() and first != [str(count - top - 1)]
        if counting or (sum(map(bool, first)) > 1 and (delimited or any(map(is_number, first)))):
            break  # not a title
    return None


def refuse_near_matrix(table: Table) -> None:
    """Refuse a table that is no matrix, although most of its rows are named as columns are."""
    head, *rows = [cells for _, cells in table.sample]
    heads, leaders = {cell for cell in head[1:] if not is_number(cell)}, {row[0] for row in rows}
    valued = any(re.match(r"[-+−]?\d", cell) for row in rows for cell in row[1:3])
    if valued and len(shared := heads & leaders - {""}) > 1 and 2 * len(shared) > len(leaders):
        odd = (heads ^ leaders if table.complete else leaders - heads) - {""}
        fault = (
            f"only one side has {listing(sorted(map(repr, odd)))}"
            if odd
            else "some cells are not numbers, or a row is out of line"
        )
        raise InputError(
            f"this looks like a matrix, but {fault}; correct that, or head a list source,target"
        )


def _numbers(table: Table, line: int, cells: list[str], diagonal: int, marks: list[str]) -> Floats:
    if not (table.decimal_commas or table.grouping_dots):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    values = np.array([table.number(cell, line) for cell in cells], float)
    for place in np.flatnonzero(np.isnan(values)):
        if (word := cells[place].casefold()) not in _WORDS:
            raise InputError(f"line {line}: {cells[place]!r} in the matrix is not a number")
        values[place] = _WORDS[word]
        if values[place] == 1 and place != diagonal and not marks:
            marks.append(f"line {line}: {cells[place]!r}")
    return values


def read_matrix(table: Table, layout: Layout | None) -> Matrix:
    if layout is None:
        width = max(len(cells) for _, cells in table.sample)
        raise InputError(
            f"a matrix must be square, with the same labels on both sides if it has any; this has "
            f"{table.count_rows():,} rows of up to {width:,} fields. Fill any gaps with 0"
        )
    limits.require_within(layout.size**2, limits.MATRIX_CELLS, "cells", "list the edges instead")
    if table.margin and not layout.left and not all(all(cells) for _, cells in table.sample):
        table.account.note(
            Caution("left out the empty columns in front; label the rows to be sure")
        )
    values, leaders = np.full((layout.size, layout.size), np.nan), list[str]()
    lines: list[int] = []
    marks: list[str] = []  # where a word stands for 1
    for line, cells in islice(table, layout.top, None):
        row = cells[layout.left :]
        triangular = len(row) - len(leaders) in (0, 1)
        ragged = table.delimiter is None and len(row) < layout.size and not triangular
        if ragged or len(row) > layout.size or len(leaders) == layout.size:
            raise InputError(f"line {line} does not fit a matrix of {layout.size:,} columns")
        values[len(leaders), : len(row)] = _numbers(table, line, row, len(leaders), marks)
        lines.append(line)
        leaders.append(cells[0])
    if len(table.sample[layout.top][1]) == 1 and np.nan_to_num(values.diagonal()).any():
        table.account.note(Caution("took each row of this triangle to end on the diagonal"))
    if marks and (values < 0).any():
        raise InputError(
            f"{marks[0]} stands among negative numbers, where it may mean not heard; leave such "
            "cells empty, or write a number"
        )
    if (
        layout.heads
        and layout.left
        and len(top_row := table.sample[layout.top - 1][1]) > layout.size
        and is_number(top_row[0])
    ):
        table.account.note(
            Caution("took the first row and column as labels; if they are values, add labels")
        )
    names = leaders if layout.left else layout.heads
    if layout.heads and layout.left:
        if (places := _places(leaders, layout.heads)) is None:
            raise InputError("the labels of the matrix's rows and columns differ")
        values = values if places == sorted(places) else values[:, places]
    if names and len(set(names) - {""}) < layout.size:
        raise InputError("a label of the matrix is missing or repeated; give each row its own")
    return Matrix(values, names, lines=lines)


def read_npy(data: bytes) -> Matrix:
    try:
        values = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # damage takes many forms, and all mean the same
        raise InputError(
            f"this .npy file is damaged, or holds pickles, which are never loaded ({error})"
        ) from None
    if values.dtype.kind not in "biuf" or values.ndim != 2 or len(set(values.shape)) > 1:
        raise InputError(f"give a square matrix of numbers, not {values.dtype} {values.shape}")
    return Matrix(values, None)
