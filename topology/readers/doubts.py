"""What else a table may be, where no header names the two ends of its edges.

What is plainly something else is refused. What is a valid edge list but suspect gets a warning.
"""

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from prodform.errors import InputError, listing
from prodform.topology.graph import Graph
from prodform.topology.readers.matrix import value_of
from prodform.topology.readers.positions import coordinates_among
from prodform.topology.readers.table import Table, heading, is_number

_COLUMNS = "say which columns hold the two ends, as in columns = { source = 2, target = 3 }"
_POSITIONS = "give it as `positions`, with a `radius`, in place of `file`"
_NOT_SQUARE = (
    "this looks like a matrix, but is not square, or has other labels on its rows than on its "
    f"columns; if it lists edges, {_COLUMNS}"
)
_FOREIGN = {
    "GUESS": r"^nodedef>",
    "UCINET": r"\A\s*dl\s+n\w*\s*=",
    "LEDA": r"^LEDA\.GRAPH",
    "TSPLIB": r"^(NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION",
    "Tulip": r"\A\s*\(tlp",
    "Trivial Graph Format": r"\A[01] [^\d\s].*\n(\d+ .*\n)*#[ \t]*\n\d+ \d+",
}
_SECTION = r"^(?P<mark>[#%]*)[ \t*\[<]*({})\b[ \t\]>:=(),;\d]*$"


def refuse_sections(text: str) -> None:
    remedy = 'keep just the edges, or export GraphML; file_format = "edges" reads it as it is'
    for name, sign in _FOREIGN.items():
        if re.search(sign, text[:100_000], re.MULTILINE | re.IGNORECASE):
            raise InputError(f"this is a {name} file, which has sections; {remedy}")
    flags = re.MULTILINE | re.IGNORECASE
    nodes = re.search(_SECTION.format("nodes|vertices|routers?|sites"), text[:10_000], flags)
    edges = nodes and re.compile(_SECTION.format("edges|links?|arcs"), flags).search(
        text, nodes.end()
    )
    if nodes and edges:
        described = re.search(
            r"(?m)^[^#%\n]*[^\s#%][ \t,;]+[^\s,;]", text[nodes.end() : edges.start()]
        )
        if described or not (nodes["mark"] and edges["mark"]):
            raise InputError(f"this file has a section of nodes and one of edges; {remedy}")


def _is_fraction(cell: str) -> bool:
    return is_number(cell) and bool((value_of(cell) or 0) % 1)


def _count_up(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and all(
        float(b) == float(a) + 1 for a, b in pairwise(cells)
    )


def doubts_of_columns(table: Table, skipped: int) -> Iterator[str]:
    """From the first rows, if the two cells after the skipped ones are to be the ends."""
    rows = [cells[skipped:] for _, cells in table.sample if len(cells) > skipped + 1]
    if not rows:
        return
    width = min(map(len, rows))
    first, second, third = ([cells[at] for cells in rows if at < width] for at in range(3))
    numeric = [all(is_number(cells[at]) for cells in rows) for at in range(width)]
    apart, distinct = (
        set(first).isdisjoint(second),
        len(set(first)) == len(rows) > (not table.header),
    )
    fractions = any(map(_is_fraction, first + second))
    if places := coordinates_among(titles := (table.header or table.sample[0][1])[skipped:]):
        if places != {0, 1} or fractions or heading(titles[0])[0] not in "xy":
            raise InputError(f"this is a table of positions; {_POSITIONS}")
        yield f"the headings suggest positions; if so, {_POSITIONS}"
    if (
        skipped
        and width > 2
        and all(numeric)
        and not all(is_number(cells[0]) for _, cells in table.sample)
    ):
        raise InputError(_NOT_SQUARE)
    if all(re.fullmatch(r"<?[-=–—]+>?|[:→↔]", cell) for cell in second) and third:
        raise InputError(
            f"{second[0]!r} is not a node; give columns = {{ source = 1, target = 3 }}"
        )
    shared = set(second) & set(third)
    if (
        third
        and all(numeric[1:])
        and not any(map(is_number, first))
        and 2 * len(set(first)) <= len(rows)
    ):
        if shared or width > 3:
            raise InputError(f"rows begin with a keyword, such as {first[0]!r}; {_COLUMNS}")
        yield f"{first[0]!r} may be a keyword, not a node; if so, {_COLUMNS}"
    elif third and distinct and apart and not (numeric[2] or third[0].startswith("{")):
        if shared:
            raise InputError(f"the first column looks like an id for each edge; {_COLUMNS}")
        yield f"the first column may be an id for each edge; if so, {_COLUMNS}"
    elif width > 4 and all(numeric[1:]) and (not numeric[0] or not table.header):
        raise InputError(_NOT_SQUARE)
    elif numeric[1] and (
        (distinct and apart and not any(map(is_number, first)))
        or (fractions and len({*first, *second}) > len(rows) + 1)
    ):
        if fractions and third and numeric[2] and distinct:
            raise InputError(
                f"this looks like a table of positions; {_POSITIONS}, or else {_COLUMNS}"
            )
        yield (
            f"the second column looks like values, not nodes; if they are coordinates, {_POSITIONS}"
        )
    elif third and len(rows) > 2 and _count_up(first) and not _count_up(second[:-1]):
        strangers = set(second) - set(first)
        if table.complete and 2 * len(strangers) > len(rows):
            yield f"the first column just counts the rows; if these are positions, {_POSITIONS}"
        elif all(map(str.isdecimal, third)) and 2 * len(shared) >= len(set(third)) > 1:
            yield f"the first column may be an id for each edge; if so, {_COLUMNS}"
    lengths = {len(cells) for cells in rows}
    if (
        distinct
        and len(lengths) > 1
        and not table.header
        and all(cell.isdecimal() for cells in rows for cell in cells[2:])
    ):
        yield (
            "rows differ in length; if they are lists of neighbours, give file_format = "
            '"neighbours"'
        )


def _stem(name: str) -> str:
    """What names such as ap1 and ap27, or "Site A1" and "Site B2", have in common."""
    return re.split(r"[\d\s_]", name)[0] + "#" if re.search(r"\d", name) else name


def doubts_of_graph(graph: Graph, headed: bool) -> Iterator[str]:
    edges, names = graph.edges, graph.names
    if not len(edges):
        return
    if not headed and len(edges) > 1:
        ends = [names[node] for node in edges[0]]
        unlike = len(edges) > 2 or all(map(is_number, (names[node] for node in edges[1])))
        apart = not np.isin(edges[1:], edges[0]).any() and not any(map(is_number, ends))
        if unlike and apart and not set(map(_stem, ends)) <= set(map(_stem, names[2:])):
            yield f"took {listing(ends)} as an edge; if it is a header, name it in `columns`"
    loops = int((edges[:, 0] == edges[:, 1]).sum())
    if 2 * loops > len(edges) or (len(names) <= 2 < len(edges) and set(names) <= {"0", "1"}):
        yield 'few rows join two different nodes; if this is a matrix, give file_format = "matrix"'


def doubts_of_names(graph: Graph) -> Iterator[str]:
    """No node is declared in a list, so a slip of the pen makes one."""
    spelt: dict[str, str] = {}
    for node, name in enumerate(graph.names):
        if len(name) < 2 or name.isdigit():
            continue
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if spelt.setdefault(plain, name) != name:
            yield f"{spelt[plain]!r} and {name!r} are two nodes; if they are one, write them alike"
            return
        if re.fullmatch(r"totals?|sum|[`~=_*-]{3,}\w*", plain) and node not in graph.edges:
            yield f"took {name!r}, which has no edge, as a node; remove its line if it is none"
