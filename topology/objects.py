"""Python's own holders of networks: networkx graphs, arrays, sparse matrices and data frames."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from prodform.base.notes import Caution
from prodform.errors import InputError, bad_value
from prodform.topology import units
from prodform.topology.account import Account
from prodform.topology.graph import Demand, Graph, distinct_names, from_networkx, name_of
from prodform.topology.matrices import Matrix, graph_of, pairs_of
from prodform.topology.networks import places_by_label
from prodform.topology.readers.edge_columns import names_its_ends
from prodform.topology.readers.hints import Hints
from prodform.topology.readers.table import Row, Table
from prodform.topology.readers.undeclared import read_undeclared, with_threshold
from prodform.topology.readers.values import listed_demands


def is_table(value: object) -> bool:
    return isinstance(value, list | tuple) or len(getattr(value, "shape", ())) > 0


def _name_the_ends(heads: list[Any]) -> bool:
    """Return whether these headings name the two ends of an edge.

    A row is put below them, as node1, node2 with nothing below would be an edge.
    """
    return names_its_ends(Table([(0, list(map(str, heads))), (1, ["."])], Account()))


def _matrix(source: Any) -> Matrix | None:
    """Return an array or a data frame as a matrix, or None if it is a list of rows.

    A table that is not square is taken for a list.
    """
    labels = None
    if hasattr(source, "columns"):
        labels, index = list(source.columns), list(source.index)
        if sorted(map(str, labels)) == sorted(map(str, index)):
            if len(set(map(str, labels))) < len(labels):
                raise InputError("a label of the matrix is repeated; give each row its own")
            source, labels = source.rename(columns=str)[list(map(str, index))], index
        elif len(labels) != len(index) or _name_the_ends(labels):
            return None
        elif index != list(range(len(index))) or source.index.name is not None:
            raise InputError("the labels of the matrix's rows and columns differ")
    shape = np.shape(source)
    if hasattr(source, "tocoo") and len(set(shape)) == 1 < len(shape):
        return Matrix(source.astype(float), None)
    if (
        len(shape) != 2
        or hasattr(source, "tocoo")
        or (shape[0] != shape[1] and labels is None and shape[1] > 3)
    ):
        raise InputError(f"give a square matrix, or a row per edge; this has the shape {shape}")
    if shape[0] != shape[1]:
        return None
    try:
        values = (
            source.to_numpy(float, na_value=np.nan)
            if labels
            else np.ma.filled(np.ma.asarray(source, float), np.nan)
        )
    except (TypeError, ValueError):
        return None
    return Matrix(np.asarray(values), labels and distinct_names(list(map(str, labels))), labels)


def _cells(source: Any) -> list[list[Any]]:
    if hasattr(source, "columns"):
        return source.astype(object).where(source.notna(), "").to_numpy().tolist()  # type: ignore[no-any-return]
    return source.tolist() if isinstance(source, np.ndarray) else list(map(list, source))


def rows_as_text(source: Any) -> list[list[str]]:
    """Return a table's rows as text, below the headings if it is a data frame.

    A row that is no list stays as it is.
    """
    if not hasattr(source, "columns"):
        return [list(map(str, row)) if is_table(row) else row for row in source]
    named = list(source.columns) != list(range(source.shape[1]))  # or they could pass for spins
    return [list(map(str, row)) for row in [source.columns] * named + _cells(source)]


def _rows(source: Any) -> list[Row]:
    rows, heads = _cells(source), list(getattr(source, "columns", ()))
    if heads == list(range(len(heads))):
        heads = ["source", "target", "weight"][: len(rows[0]) if rows else 2]
    return [(line, list(map(name_of, cells))) for line, cells in enumerate([heads, *rows])]


def _checked_shape(source: Any, account: Account) -> Matrix | None:
    """Return the source as a matrix, or None if it is a list of rows.

    A list of tuples holds pairs, even if it happens to be square.
    """
    if isinstance(source, list) and all(type(row) is tuple and 1 < len(row) < 4 for row in source):
        return None
    try:
        matrix = _matrix(source)
    except InputError:
        raise
    except ValueError as error:  # rows of different lengths
        raise InputError(f"give a square matrix, or a row per edge ({error})") from None
    if matrix and matrix.values.shape[0] < 4 and np.ptp(np.nan_to_num(matrix.values.diagonal())):
        account.note(Caution("took a square table for a matrix; give edges as a list of tuples"))
    return matrix


def graph_from_object(source: Any, threshold: float | None) -> Graph:
    hints = Hints(threshold=threshold)
    if not is_table(source):
        return with_threshold(from_networkx(source), hints)
    account = Account()
    if matrix := _checked_shape(source, account):
        graph = graph_of(matrix, threshold, account)
        if matrix.labels is None:
            graph.labels = list(map(int, graph.names))  # the rows' numbers
        return graph
    rows = _rows(source)
    if not _name_the_ends(rows[0][1]):
        raise InputError("call the two columns that hold the ends of each edge source and target")
    graph = read_undeclared(rows, hints._replace(file_format="edges"), "", Account())
    cell_named = {
        name_of(cell): cell for cells in reversed(_cells(source)) for cell in reversed(cells)
    }
    graph.labels = [cell_named.get(name, name) for name in graph.names]
    if any(isinstance(label, float) and label % 1 for label in graph.labels):
        raise InputError("the ends of these edges are fractions; a table of positions is no graph")
    return graph


def amounts_between(graph: Graph, key: str, given: Any, scale: float = 1) -> list[Demand]:
    """Return the demands in a mapping by pairs of nodes, a matrix, or a row per pair."""
    if not isinstance(given, Mapping) and not hasattr(given, "to_frame"):
        if matrix := _checked_shape(given, graph.account):
            return pairs_of(matrix, graph.names, graph.account, by_number=False)
        demands, title = listed_demands(Table(_rows(given), Account()), graph.names)
        conversion = units.to_unit(units.ERLANGS, title if key == "demand" else "", scale)
        graph.account.note(*conversion.notes)
        return [(a, b, amount * conversion.factor) for a, b, amount in demands]
    places = places_by_label(graph.names) | places_by_label(graph.labels)
    for pair, amount in given.items():
        if not (isinstance(pair, tuple) and len(pair) == 2 and set(pair) <= places.keys()):
            raise bad_value(key, pair, "give a pair of the graph's nodes")
        if not isinstance(amount, Real) or not 0 <= float(amount) < 1e30:
            raise bad_value(f"{key}[{pair}]", amount, "give 0 or more")
    return [(places[a], places[b], amount) for (a, b), amount in given.items()]


def with_capacities(graph: Graph, amounts: list[Demand], length: str | None) -> Graph:
    """Return the graph with an edge for each amount that lies on one, as its capacity.

    Any other edge keeps no capacity.
    """
    joined = {frozenset(ends) for ends in graph.edges.tolist()}
    for a, b, amount in amounts:
        if amount and frozenset((a, b)) not in joined:
            raise InputError(f"capacity: no edge joins {graph.names[a]} and {graph.names[b]}")
    given = [entry for entry in amounts if frozenset(entry[:2]) in joined]
    bare = [(min(ends), max(ends)) for ends in joined - {frozenset(entry[:2]) for entry in given}]
    edges = np.array([entry[:2] for entry in given] + bare, int).reshape(-1, 2)
    attributes: dict[str, Any] = {"capacity": [entry[2] for entry in given]}
    if length is not None:
        attributes[length] = graph.numbers(length, "length")[
            graph.first_edges(np.sort(edges, axis=1))
        ]
    return replace(graph, edges=edges, directed=True, attributes=attributes)
