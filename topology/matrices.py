"""What a square table of numbers means: edges, or demands."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import InputError, bad_value, counted, listing
from prodform.topology import limits
from prodform.topology.graph import Demand, Graph, require_nodes

_SUMMARY = re.compile(r"(grand )?totals?|all|sum(me)?|mean|average|max|min|degree", re.IGNORECASE)
EVERY_VALUE = -np.inf  # as a threshold, where values of either sign are meant
_STRENGTHS = ("weight", "rssi", "signal", "gain", "snr", "value")


class Matrix(NamedTuple):
    """0 and nan both stand for no value."""

    values: Any  # square: a numpy array, or a scipy sparse one
    names: list[str] | None
    labels: Sequence[Hashable] | None = None  # the caller's own objects


def _entries(values: Any, least: float = -np.inf) -> tuple[Ints, Floats]:
    """Off the diagonal, and not 0."""
    if not isinstance(values, np.ndarray):
        sparse = values.tocsr().tocoo()  # so that repeated entries are summed
        kept = (sparse.row != sparse.col) & (sparse.data != 0) & (sparse.data >= least)
        return np.column_stack([sparse.row[kept], sparse.col[kept]]), sparse.data[kept]
    kept = (values != 0) & (values >= least) & np.isfinite(values)
    np.fill_diagonal(kept, False)
    limits.require_size(len(values), np.count_nonzero(kept) / 2)
    return np.argwhere(kept), values[kept]


def _signs(values: Any) -> tuple[int, int, int]:
    """How many entries off the diagonal are negative, zero and positive."""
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


def _without_totals(matrix: Matrix, notes: list[str]) -> Matrix:
    values, names, labels = matrix
    if not isinstance(values, np.ndarray) or len(values) < 3:
        return matrix
    corner = values[-1, -1]
    if corner > 0 and all(
        np.allclose(np.nansum(side[:, :-1], axis=1), side[:, -1]) for side in (values, values.T)
    ):
        notes.append("left out the last row and column of the matrix, which hold its totals")
        return Matrix(values[:-1, :-1], names and names[:-1], labels and labels[:-1])
    if names and _SUMMARY.fullmatch(names[-1]):
        notes.append(Caution(f"took {names[-1]!r} as a node; if it is a summary, remove it"))
    return matrix


def graph_of(matrix: Matrix, threshold: float | None, notes: list[str]) -> Graph:
    matrix = _without_totals(matrix, notes)
    values, count = matrix.values, matrix.values.shape[0]
    limits.require_size(count, 0)
    negative, zero, positive = _signs(values)
    if negative and threshold is None:
        raise InputError(
            "this matrix has negative entries, like signal strengths; give `threshold`, the "
            "least value that makes a conflict, such as threshold = -80"
        )
    if zero and threshold is not None and EVERY_VALUE < threshold <= 0:
        if negative and positive:  # then 0 is a value like any other
            values = np.where(values == 0, np.finfo(float).tiny, values)
        else:
            notes.append(Caution(f"took 0 to mean no signal, in {counted(zero, 'cell')}"))
    edges, weights = _entries(values, -np.inf if threshold is None else threshold)
    if threshold is None and 2 < len(edges) == count * (count - 1) and np.ptp(weights * 1.0):
        notes.append(Caution("every pair has a value, so all are joined; see `threshold`"))
    mirrored = np.argsort(edges[:, 1], kind="stable")
    symmetric = (
        np.array_equal(edges[mirrored, ::-1], edges) and (weights[mirrored] == weights).all()
    )
    if symmetric:
        upper = edges[:, 0] < edges[:, 1]
        edges, weights = edges[upper], weights[upper]
    notes.append(f"read a {count:,} × {count:,} matrix{', numbered from 0' * (not matrix.names)}")
    labels = matrix.labels or (None if matrix.names else range(count))
    names = matrix.names or list(map(str, range(count)))
    return Graph(names, edges, not symmetric, {"weight": weights}, labels=labels, notes=notes)


def strongest(graph: Graph, threshold: float, column: str | None) -> Graph:
    """The same nodes, with only the edges whose value is at least the threshold."""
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
        graph.notes.append(Caution(f"dropped {counted(unknown, 'edge')} with no {choices[0]}"))
    graph.notes.append(
        f"dropped {counted(int((values < threshold).sum()), 'edge')} below the threshold"
    )
    return graph.with_edges(np.flatnonzero(values >= threshold))


def pairs_of(matrix: Matrix, nodes: list[str], notes: list[str], by_number: bool) -> list[Demand]:
    """Entries between a graph's nodes. Rows without names follow the nodes' numbers or order."""
    matrix = _without_totals(matrix, notes)
    count, index = matrix.values.shape[0], {name: place for place, name in enumerate(nodes)}
    counting = [list(map(str, range(first, first + count))) for first in (0, 1)]
    names = matrix.names
    if names is None or (names in counting and not index.keys() >= set(names)):
        if count != len(nodes):
            raise InputError(f"the matrix has {count:,} unnamed rows for {len(nodes):,} nodes")
        numbers = next((own for own in counting if index.keys() == set(own)), None)
        names = numbers if numbers and by_number else nodes
        if names != numbers and (by_number or numbers):
            order = f"took the matrix's rows in the order {listing(names)}; label them to be sure"
            notes.append(Caution(order))
    require_nodes(names, index, "in the matrix, ")
    if (
        isinstance(matrix.values, np.ndarray)
        and np.isinf(matrix.values[~np.eye(count, dtype=bool)]).any()
    ):
        raise InputError("an entry of the matrix is infinite; give a number, or 0 for none")
    ends, amounts = _entries(matrix.values)
    limits.require_within(len(ends), limits.AGENTS, "classes", "use fewer demands")
    if len(negative := np.flatnonzero(amounts < 0)):
        (a, b), amount = ends[negative[0]], amounts[negative[0]]
        raise InputError(f"the entry from {names[a]} to {names[b]} is {amount:g}; give 0 or more")
    places = np.array([index[name] for name in names])[ends].tolist()
    return [(a, b, float(amount)) for (a, b), amount in zip(places, amounts.tolist(), strict=True)]
