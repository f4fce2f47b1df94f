"""Edge lists under their numbers of nodes and edges, perhaps with a row for each node between."""

from typing import NamedTuple

from prodform.base.notes import Caution
from prodform.errors import InputError, counted
from prodform.topology import limits
from prodform.topology.account import Account
from prodform.topology.graph import Graph
from prodform.topology.readers.edge_list import read_edge_list
from prodform.topology.readers.hints import Hints
from prodform.topology.readers.table import Content, Table

_ADVICE = 'if so, give file_format = "counted-edges", and if not, "edges"'


class Counts(NamedTuple):
    """The numbers of nodes and edges that a table's first `rows` may be giving."""

    rows: int
    nodes: int
    edges: int | None


def counts_in(table: Table) -> Counts | None:
    first, second = ([cells for _, cells in table.sample[:2]] + [[]])[:2]
    rows = [first, second] if len(first) == len(second) == 1 else [first]
    cells = [cell for row in rows for cell in row]
    if len(cells) == 3 and cells[0] == cells[1]:  # rows, columns and entries
        cells = cells[1:]
    if len(cells) > 2 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return None
    return Counts(len(rows), int(cells[0]), int(cells[1]) if cells[1:] else None)


def read_counted(content: Content, hints: Hints, account: Account) -> Graph:
    table = Table(content, account)
    if (counts := counts_in(table)) is None:
        raise InputError("the file does not begin with the numbers of nodes and edges")
    rows, listed = list(table)[counts.rows :], list[str]()
    if counts.edges is not None and len(rows) == counts.nodes + counts.edges:
        if any(len(cells) > 1 for _, cells in rows[: counts.nodes]):
            account.find_columns(["the nodes' further columns"])
        listed, rows = [cells[0] for _, cells in rows[: counts.nodes]], rows[counts.nodes :]
        if len(set(listed)) < counts.nodes:
            raise InputError(f"the first {counts.nodes:,} rows should each describe a node")
    if counts.edges is not None and len(rows) not in (counts.edges, 2 * counts.edges):
        raise InputError(
            f"the file promises {counted(counts.edges, 'edge')}, but has "
            f"{len(rows):,}; it may have been cut short"
        )
    account.note(f"took the first {counted(counts.rows, 'line')} as counts")
    ends = dict.fromkeys(cell for _, cells in rows for cell in cells[:2])
    nodes = listed or _all_nodes(list(ends), counts.nodes, account)
    if len(nodes) != counts.nodes or not ends.keys() <= set(nodes):
        raise InputError(
            f"the edges do not fit the {counted(counts.nodes, 'node')} that the file promises"
        )
    body = Table(rows, account) if rows else None
    return read_edge_list(body, hints._replace(file_format="edges"), account, nodes)


def _all_nodes(ends: list[str], count: int, account: Account) -> list[str]:
    """Return the names of all nodes, given the edges' ends. Numbered nodes need no edge."""
    limits.require_size(count, 0)
    fitting = [
        names
        for first in (1, 0)
        if set(ends) <= set(names := list(map(str, range(first, first + count))))
    ]
    if len(fitting) == 2:
        account.note(Caution("took the nodes to be numbered from 1, though from 0 fits too"))
    return fitting[0] if fitting else ends


def plainly_counted(content: Content, table: Table, hints: Hints) -> Graph | None:
    """Return the graph of a table that plainly begins with counts of nodes and edges, or None.

    That is so where the counts are right, and do not look like the rows below them.
    """
    counts, widths = counts_in(table), [len(cells) for _, cells in table.sample]
    if (
        counts is None
        or counts.edges is None
        or 1 in widths[counts.rows :]
        or not widths[counts.rows :]
    ):
        return None
    if widths[0] in widths[counts.rows :]:
        return None
    try:
        return read_counted(content, hints, table.account.copy())
    except InputError:
        return None


def doubt_of_counts(counts: Counts | None, widths: list[int], graph: Graph) -> list[str]:
    """Return a caution if the first rows, which the graph took as data, may hold counts."""
    if counts is None or len(widths) <= counts.rows:
        return []
    paired = widths[0] > 1
    unlike = widths[0] not in widths[counts.rows :] and max(widths[counts.rows :]) > 1
    rest = len(graph.edges) - paired
    agrees = counts.edges is not None and rest in (
        counts.edges,
        2 * counts.edges,
        counts.nodes + counts.edges,
    )
    if not (unlike or agrees):
        return []
    ends = [graph.names[node] for node in set(graph.edges[paired:].ravel().tolist())]
    room = len(ends) <= counts.nodes and all(
        not end.isdecimal() or float(end) <= counts.nodes for end in ends
    )
    sections = counts.edges is not None and unlike and rest == counts.nodes + counts.edges
    if room or sections or (unlike and rest == counts.nodes):
        return [Caution(f"line 1 may hold counts, not nodes; {_ADVICE}")]
    return []
