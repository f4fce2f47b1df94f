"""Lists of neighbours: a row per node, with its name first or, as in METIS, by its place."""

import re
from collections.abc import Iterable
from itertools import islice

from prodform.base.notes import Caution
from prodform.errors import InputError, listing
from prodform.topology import limits
from prodform.topology.account import Account
from prodform.topology.graph import Graph, GraphBuilder
from prodform.topology.readers.edge_columns import names_its_ends
from prodform.topology.readers.table import SAMPLE, Content, Table, is_number, lines_of

_HEADINGS = {"neighbours", "neighbors", "neighbourlist", "neighborlist", "adjacent", "adjacency"}
_NAMES = ("name", "node", "ap", "link", "id")
_LED_BY_A_COLON = re.compile(r"\s*([^\s:][^:]*|\S*[^\s:]):(?:\s(.*))?", re.DOTALL)
_METIS_HEADER = re.compile(
    r"(?:\s*%.*\n)*\s*(\d{1,18})[ \t]+(\d{1,18})"
    r"(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,3}))?)?[ \t]*(?:\n|\Z)"
)
Lists = list[list[str]]


def _names_in(cell: str, known: set[str]) -> list[str]:
    if cell in known:
        return [cell]
    inner = cell.strip("[]{} \n")
    names = (
        re.split(r"[,;|]", inner) if re.search(r"[,;|]", inner) or inner in known else inner.split()
    )
    return [name for name in (name.strip(" '\"") for name in names) if name]


def _opened(rows: Iterable[list[str]]) -> Lists:
    """Return the rows with each cell that holds several names split up."""
    lists = list(rows)
    known = {cells[0] for cells in lists}
    return [
        [node, *(name for cell in rest for name in _names_in(cell, known))] for node, *rest in lists
    ]


def _lists_after_colons(text: str) -> Lists | None:
    """Return the lists of neighbours in lines such as "a: b c", or None if they are not that.

    Colons are also found in attributes, remarks and names.
    """
    lines = (line for line in lines_of(text) if line.lstrip()[:1] not in "#%")
    first = list(islice(lines, SAMPLE))
    if not first or not all(map(_LED_BY_A_COLON.fullmatch, first)):
        return None
    rows = []
    for line in (*first, *lines):
        if (match := _LED_BY_A_COLON.fullmatch(line)) is None:
            raise InputError(f"{line.strip()[:60]!r} lacks the colon of the lists above it")
        rows.append([match[1].strip(" '\""), (match[2] or "").strip()])
    if any(": " in listed or re.search(r"\s[{#]", node) for node, listed in rows):
        return None
    lists = _opened(rows)
    leaders, listed = {node for node, *_ in lists}, {name for _, *names in lists for name in names}
    return lists if leaders & listed or not re.search(r"[\s,;]", "".join(leaders)) else None


def labelled_lists(content: Content, table: Table) -> Lists | None:
    """Return the lists of neighbours, if colons or a heading say that the rows are such lists."""
    if isinstance(content, str) and (lists := _lists_after_colons(content)):
        return lists
    if names_its_ends(table) or not table.take_header(
        lambda words: len(words) > 1 and bool(_HEADINGS & set(words))
    ):
        return None
    header, listed = table.header or [], table.column(sorted(_HEADINGS))
    named = table.column(_NAMES)
    name_column = (
        next((at for at, title in enumerate(header) if title and at != listed), 0)
        if named is None
        else named
    )
    rows = [cells + [""] * (len(header) - len(cells)) for _, cells in table]
    if not rows:
        raise InputError("there are no rows below the header")
    others = [
        title
        for at, title in enumerate(table.titles(len(header)))
        if at not in (name_column, listed)
    ]
    table.account.find_columns(others)
    return _opened(
        [cells[name_column], cells[listed or 0], *cells[len(header) :]] for cells in rows
    )


def bare_lists(table: Table, written_by_networkx: bool) -> Lists | None:
    """Return the rows as lists of neighbours, if they cannot sensibly be edges with weights.

    Rows that could be either are refused.
    """
    rows = [[cell for cell in cells if cell] for _, cells in table.sample]
    extras = {cell for cells in rows for cell in cells[2:]}
    if (
        not extras
        or len({cells[0] for cells in rows}) < len(rows)
        or any(cell[0] == "{" or (is_number(cell) and not cell.isdigit()) for cell in extras)
        or (any(len(set(cells)) < len(cells) for cells in rows) and len(set(map(len, rows))) == 1)
    ):
        return None
    rows, heard = [], dict[str, set[str]]()
    for _, cells in table:
        rows.append(row := [cell for cell in cells if cell])
        if row[0] in heard:
            return None
        heard[row[0]] = set(row[1:])
    closed, widths = all(others <= heard.keys() for others in heard.values()), set(map(len, rows))
    mutual = closed and all(node in heard[other] for node in heard for other in heard[node])
    unlike_edges = max(widths) > 4 or len(widths - {1}) > 2 or not all(map(is_number, extras))
    if closed and (mutual or unlike_edges or written_by_networkx):
        return rows
    if len(widths) > 1 and (closed or (len(widths - {1}) > 1 and extras <= heard.keys())):
        raise InputError(
            "rows may be edges with weights, or lists of neighbours; say which with "
            'file_format = "edges" or "neighbours", and put names with spaces in quotes'
        )
    return None


def declared_lists(content: Content, table: Table) -> Lists:
    if lists := labelled_lists(content, table):
        return lists
    table.take_header(lambda headings: any(word.startswith("neighbo") for word in headings))
    rows = [[cell for cell in cells if cell] for _, cells in table]
    if table.header is None and len(rows) > 2 and not any(map(is_number, rows[0])):
        below = {cell for cells in rows[1:] for cell in cells}
        if len(rows[0]) == max(map(len, rows)) > 1 and below.isdisjoint(rows[0]):
            table.account.note(Caution(f"took {listing(rows.pop(0))} as the header"))
    return _opened(rows) if max(map(len, rows), default=0) == 2 else rows


def graph_of_lists(lists: Lists, account: Account) -> Graph:
    builder = GraphBuilder()
    builder.account = account.noting("read lists of neighbours")
    for node, *_ in lists:
        if not node:
            raise InputError("a list of neighbours has no name in front")
        builder.mention(node)
    for node, *others in lists:
        builder.join_all([end for other in others for end in (node, other)], {})
    return builder.finish(declared_only=False)


def may_be_metis(text: str) -> bool:
    """Return whether the text has a METIS header, and about a line for each node it counts."""
    header = _METIS_HEADER.match(text)
    return (
        header is not None
        and int(header[1]) <= text.count("\n") <= int(header[1]) + text.count("%") + 50
    )


def read_metis(text: str) -> Graph:
    header = _METIS_HEADER.match(text)
    if header is None:
        raise InputError("METIS begins with the numbers of nodes and of edges")
    count, promised = int(header[1]), int(header[2])
    limits.require_size(count, promised)
    sized, weighed, weighted = (flag == "1" for flag in (header[3] or "").zfill(3))
    rows = [line.split() for line in text[header.end() :].split("\n") if line.lstrip()[:1] != "%"]
    if any(rows[count:]) or len(rows) < count:
        raise InputError(f"the METIS header promises a line for each of {count:,} nodes")
    arcs: dict[tuple[str, str], str] = {}
    for node, row in enumerate(rows[:count], 1):
        fields = row[sized + weighed * int(header[4] or 1) :]
        others, weights = fields[:: 1 + weighted], fields[weighted :: 1 + weighted]
        arcs.update(
            ((str(node), other), weight) for other, weight in zip(others, weights, strict=False)
        )
    for a, b in arcs:
        if (b, a) not in arcs or a == b:
            raise InputError(f"in METIS, node {a} lists {b}, so another node {b} must list {a}")
    if len(arcs) != 2 * promised:
        raise InputError(f"the METIS header promises {promised:,} edges, not {len(arcs) // 2:,}")
    builder, once = GraphBuilder(), [(a, b) for a, b in arcs if int(a) < int(b)]
    builder.account.note("read the file as METIS")
    if sized or weighed:
        builder.account.find_columns(["vertex weights"])
    for node in range(1, count + 1):
        builder.mention(str(node))
    values = {"weight": [arcs[ends] for ends in once]} if weighted else {}
    builder.join_all([end for ends in once for end in ends], values)
    return builder.finish(declared_only=False)
