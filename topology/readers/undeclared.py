"""Files that do not say what they are. An edge list is the last thing that one is taken for."""

import re
from contextlib import suppress

from prodform.base.notes import Caution
from prodform.errors import InputError
from prodform.topology.account import Account
from prodform.topology.graph import Graph
from prodform.topology.matrices import EVERY_VALUE, graph_of, strongest
from prodform.topology.readers import neighbours
from prodform.topology.readers.counted import (
    counts_in,
    doubt_of_counts,
    plainly_counted,
    read_counted,
)
from prodform.topology.readers.doubts import (
    doubts_of_columns,
    doubts_of_graph,
    doubts_of_names,
    refuse_sections,
)
from prodform.topology.readers.edge_columns import end_columns, names_its_ends
from prodform.topology.readers.edge_list import read_edge_list
from prodform.topology.readers.hints import Hints
from prodform.topology.readers.matrix import Layout, layout_of, read_matrix, refuse_near_matrix
from prodform.topology.readers.shape import Shape, refuse_keywords
from prodform.topology.readers.table import Content, Table

SHAPES = ("edges", "counted-edges", "matrix", "neighbours")
_MAY_BE_A_MATRIX = Caution('this may be a matrix; say which with file_format = "matrix" or "edges"')


def matrix_in(table: Table) -> Layout | None:
    """Return the layout of the table's matrix, or None if it has none or is an edge list.

    Labels such as ap1, ap2, ap3 also begin the header of an edge list.
    """
    layout = layout_of(table)
    if layout is None or not names_its_ends(table) or (layout.heads and layout.left):
        return layout
    stems = {re.sub(r"\d+$|\w$", "", head) for head in layout.heads or ()}
    return layout._replace(sure=layout.sure and layout.size > 2) if len(stems) == 1 else None


def holds_a_graph(title: str, table: Table) -> bool:
    """Return whether a workbook's sheet with this title holds a graph."""
    rows = [cells for _, cells in table.sample if len(cells) > 1]
    chained = {cells[0] for cells in rows} & {cells[1] for cells in rows}
    traffic = re.search(r"(?i)demand|traffic", title)
    return not traffic and bool(names_its_ends(table) or layout_of(table) or chained)


def with_threshold(graph: Graph, hints: Hints) -> Graph:
    if hints.threshold is None or hints.threshold == EVERY_VALUE:
        return graph
    column = hints.columns.get("weight")
    return strongest(graph, hints.threshold, "weight" if isinstance(column, int) else column)


def read_undeclared(content: Content, hints: Hints, suffix: str, account: Account) -> Graph:
    shape, table = hints.file_format, Table(content, account.copy())
    if shape is None and {"source", "target"} & hints.columns.keys():
        shape = "edges"
    layout = (
        layout_of(table, declared=True)
        if shape == "matrix"
        else None
        if shape
        else matrix_in(table)
    )
    if shape == "matrix" or (layout and layout.sure):
        return graph_of(read_matrix(table, layout), hints.threshold, table.account)
    if shape == "edges":
        graph = read_edge_list(table, hints, table.account)
    elif shape == "counted-edges":
        graph = read_counted(content, hints, account)
    elif shape == "neighbours":
        graph = neighbours.graph_of_lists(neighbours.declared_lists(content, table), table.account)
    else:
        graph = _recognised(content, table, hints, suffix) or _as_edges(content, hints, account)
        if layout:
            graph.account.note(_MAY_BE_A_MATRIX)
    graph.account.note(*map(Caution, doubts_of_names(graph)))
    return with_threshold(graph, hints)


def _recognised(content: Content, table: Table, hints: Hints, suffix: str) -> Graph | None:
    """Return the graph of a file that is plainly not a bare list of edges, or else None."""
    text = content if isinstance(content, str) else ""
    refuse_sections(text)
    if neighbours.may_be_metis(text):
        with suppress(InputError):
            return neighbours.read_metis(text)
    if (
        suffix in (".graph", ".metis")
        and counts_in(table)
        and len({len(c) for _, c in table.sample[1:]}) > 2
    ):
        return neighbours.read_metis(text)
    if lists := neighbours.labelled_lists(content, table):
        return neighbours.graph_of_lists(lists, table.account)
    if names_its_ends(table):
        return None
    if graph := plainly_counted(content, table, hints):
        return graph
    by_networkx = suffix == ".adjlist" or bool(re.match(r"#.*\n# GMT ", text))
    lists = neighbours.bare_lists(table, by_networkx)
    if lists:
        return neighbours.graph_of_lists(lists, table.account)
    refuse_near_matrix(table)
    return None


def _as_edges(content: Content, hints: Hints, account: Account) -> Graph:
    table, is_text = Table(content, account), isinstance(content, str)
    named, counts = names_its_ends(table), counts_in(table)
    widths = [len(cells) for _, cells in table.sample]
    ends = end_columns(table, hints.columns)
    cautions = [] if named else list(doubts_of_columns(table, ends[0]))
    shape = Shape(table) if is_text and table.sample and not (table.header or counts) else None
    graph = read_edge_list(table, hints, table.account, ends=ends, shape=shape)
    if not named:
        refuse_keywords(graph)
        cautions += doubts_of_graph(graph, headed=table.header is not None)
        cautions = doubt_of_counts(counts, widths, graph) or cautions
    elif (header := table.header) and {header[end] for end in ends} <= set(graph.names):
        cautions.append("the header comes again further down, and was taken as an edge; remove it")
    graph.account.note(*map(Caution, cautions))
    return graph
