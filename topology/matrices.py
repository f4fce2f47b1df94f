"""What a square table of numbers means: edges, or demands."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import InputError, bad_value, counted, listing
from prodform.topology import limits
from prodform.topology.account import DIAGONAL, Account, Item
from prodform.topology.graph import Demand, Graph, require_nodes
from prodform.topology.signals import LIKE_DBM, unheard

_SUMMARY = re.compile(r"(grand )?totals?|all|sum(me)?|mean|average|max|min|degree", re.IGNORECASE)
EVERY_VALUE = -np.inf  # as a threshold, where values of either sign are meant
_STRENGTHS = ("weight", "rssi", "signal", "gain", "snr", "value")


class Matrix(NamedTuple):
    """A square matrix of values between nodes, in which 0 and nan both stand for no value."""

    values: Any  # square: a numpy array, or a scipy sparse one
    names: list[str] | None
    labels: Sequence[Hashable] | None = None  # the caller's own objects
    lines: Sequence[int] | None = None  # of the file, for each row


def _entries(values: Any, least: float = -np.inf) -> tuple[Ints, Floats]:
    """Return the places and values of the entries that are off the diagonal, and not 0."""
    if not isinstance(values, np.ndarray):
        sparse = values.tocsr().tocoo()  # so that repeated entries are summed
        kept = (sparse.row != sparse.col) & (sparse.data != 0) & (sparse.data >= least)
        return np.column_stack([sparse.row[kept], sparse.col[kept]]), sparse.data[kept]
    kept = (values != 0) & (values >= least) & np.isfinite(values)
    np.fill_diagonal(kept, False)
    limits.require_size(len(values), np.count_nonzero(kept) / 2)
    return np.argwhere(kept), values[kept]


def _signs(values: Any) -> tuple[int, int, int]:
    """Return how many entries off the diagonal are negative, zero and positive."""
    stored, diagonal = (
        values if isinstance(values, np.ndarray) else values.tocoo().data,
        values.diagonal(),
    )
    negative, zero, positive = (
        np.count_nonzero(test(stored, 0) & np.isfinite(stored))
        - np.count_nonzero(test(diagonal, 0) & np.isfinite(diagonal))
        for test in (np.less, np.equal, np.greater)
    )
    return int(negative), int(zero) * isinstance(values, np.ndarray), int(positive)


def _without_totals(matrix: Matrix, account: Account) -> Matrix:
    values, names, labels, lines = matrix
    if not isinstance(values, np.ndarray) or len(values) < 3:
        return matrix
    is_named_so = bool(names and _SUMMARY.fullmatch(names[-1]))
    rows = slice(None) if values[-1, -1] > 0 else slice(-1)  # the grand total may be left empty
    if (values[-1, -1] > 0 or is_named_so) and all(
        np.allclose(np.nansum(side[rows, :-1], axis=1), side[rows, -1])
        for side in (values, values.T)
    ):
        account.note("left out the last row and column of the matrix, which hold its totals")
        return Matrix(values[:-1, :-1], names and names[:-1], labels and labels[:-1], lines)
    if names and is_named_so:
        account.note(Caution(f"took {names[-1]!r} as a node; if it is a summary, remove it"))
    return matrix


def _without_codes(matrix: Matrix, threshold: float, account: Account) -> Any:
    """Return the values without the positive ones that stand for "not heard"."""
    cells, strengths = _entries(matrix.values)

    def place_of(entry: int) -> str:
        row = int(cells[entry, 0])
        return f"line {matrix.lines[row]}" if matrix.lines else f"row {row}"

    codes = cells[unheard(strengths, threshold, "the matrix", place_of, account)]
    values = (
        matrix.values.astype(float)
        if isinstance(matrix.values, np.ndarray)
        else matrix.values.tolil()
    )
    values[codes[:, 0], codes[:, 1]] = np.nan
    return values


def graph_of(matrix: Matrix, threshold: float | None, account: Account) -> Graph:
    matrix = _without_totals(matrix, account)
    values, count = matrix.values, matrix.values.shape[0]
    limits.require_size(count, 0)
    negative, zero, positive = _signs(values)
    if negative and threshold is None:
        codes = np.unique(_entries(values)[1].clip(max=0))
        if positive and len(codes) == 2:
            raise InputError(
                f"this matrix has {codes[0]:g} among positive entries; write 0 or nothing where "
                "there is no link, or give a `threshold` above it"
            )
        raise InputError(
            "this matrix has negative entries, like signal strengths; give `threshold`, the "
            "least value that makes a conflict, such as threshold = -80"
        )
    diagonal = np.nan_to_num(values.diagonal().astype(float), posinf=0, neginf=0)
    if positive and threshold is not None and EVERY_VALUE < threshold <= LIKE_DBM:
        values = _without_codes(matrix, threshold, account)
        positive = 0  # so that a 0 is no signal
    if zero and threshold is not None and EVERY_VALUE < threshold <= 0:
        if negative and positive:  # then 0 is a value like any other
            values = np.where(values == 0, np.finfo(float).tiny, values)
        else:
            account.note(Caution(f"took 0 to mean no signal, in {counted(zero, 'cell')}"))
    edges, weights = _entries(values, -np.inf if threshold is None else threshold)
    if threshold is None and 2 < len(edges) == count * (count - 1) and np.ptp(weights * 1.0):
        account.note(Caution("every pair has a value, so all are joined; see `threshold`"))
    mirrored = np.argsort(edges[:, 1], kind="stable")
    symmetric = (
        np.array_equal(edges[mirrored, ::-1], edges) and (weights[mirrored] == weights).all()
    )
    if symmetric:
        upper = edges[:, 0] < edges[:, 1]
        edges, weights = edges[upper], weights[upper]
    account.note(
        f"read a {count:,} × {count:,} matrix{'' if matrix.names else ', numbered from 0'}"
    )
    if threshold not in (None, EVERY_VALUE):
        account.use(Item("edge", "weight"))
    labels = matrix.labels or (None if matrix.names else range(count))
    names = matrix.names or list(map(str, range(count)))
    attributes = {"weight": weights}
    if (weights == 1).all():  # they only mark the edges
        account.use(Item("edge", "weight"))
    return Graph(
        names, edges, not symmetric, attributes, labels=labels, account=account, diagonal=diagonal
    )


def strongest(graph: Graph, threshold: float, column: str | None) -> Graph:
    """Return the same nodes, with only the edges whose value is at least the threshold."""
    spelt = {key.casefold().partition("(")[0].strip(): key for key in graph.attributes}
    usual = [spelt[name] for name in _STRENGTHS if name in spelt]
    choices = [column] if column else usual or list(graph.attributes)
    if len(choices) != 1:
        remedy = f"choose from {listing(choices)} with `columns.weight`"
        raise bad_value(
            "network.threshold", threshold, remedy if choices else "no edge has a value"
        )
    values = graph.numbers(choices[0], "network.columns.weight")
    if text := graph.text_in(choices[0], np.flatnonzero(np.isnan(values))):
        raise bad_value("network.threshold", threshold, text)
    if unknown := int(np.isnan(values).sum()):
        graph.account.note(Caution(f"dropped {counted(unknown, 'edge')} with no {choices[0]}"))

    def place_of(edge: int) -> str:
        if graph.lines is None:
            return graph.edge_names(graph.edges[[edge]])[0]
        return f"line {graph.lines[edge]}"

    values[unheard(values, threshold, choices[0], place_of, graph.account)] = -np.inf
    graph.account.note(
        f"dropped {counted(int((values < threshold).sum()), 'edge')} below the threshold"
    )
    return graph.with_edges(np.flatnonzero(values >= threshold))


def pairs_of(matrix: Matrix, nodes: list[str], account: Account, by_number: bool) -> list[Demand]:
    """Return a matrix's entries as demands between a graph's nodes.

    Rows without names follow the nodes' numbers or order.
    """
    matrix = _without_totals(matrix, account)
    count, index = matrix.values.shape[0], {name: place for place, name in enumerate(nodes)}
    counting = [list(map(str, range(first, first + count))) for first in (0, 1)]
    names = matrix.names
    if names is None or (names in counting and not index.keys() >= set(names)):
        if count != len(nodes):
            raise InputError(f"the matrix has {count:,} unnamed rows for {len(nodes):,} nodes")
        numbers = next(
            (numbering for numbering in counting if index.keys() == set(numbering)), None
        )
        names = numbers if numbers and by_number else nodes
        if names != numbers and (by_number or numbers):
            order = f"took the matrix's rows in the order {listing(names)}; label them to be sure"
            account.note(Caution(order))
    require_nodes(names, index, "in the matrix, ")
    if (
        isinstance(matrix.values, np.ndarray)
        and np.isinf(matrix.values[~np.eye(count, dtype=bool)]).any()
    ):
        raise InputError("an entry of the matrix is infinite; give a number, or 0 for none")
    if np.nan_to_num(matrix.values.diagonal()).any():
        account.find(Item("column", DIAGONAL.name))
    ends, amounts = _entries(matrix.values)
    limits.require_within(len(ends), limits.AGENTS, "classes", "use fewer demands")
    if len(negative := np.flatnonzero(amounts < 0)):
        (a, b), amount = ends[negative[0]], amounts[negative[0]]
        raise InputError(f"the entry from {names[a]} to {names[b]} is {amount:g}; give 0 or more")
    places = np.array([index[name] for name in names])[ends].tolist()
    return [(a, b, float(amount)) for (a, b), amount in zip(places, amounts.tolist(), strict=True)]
