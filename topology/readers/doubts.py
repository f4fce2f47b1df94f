"""What else a table may be, where no header names the two ends of its edges.

What is plainly something else is refused. What is a valid edge list but suspect gets a warning.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import islice, pairwise

import numpy as np

from prodform.errors import InputError, listing
from prodform.topology.graph import Graph
from prodform.topology.readers.matrix import value_of
from prodform.topology.readers.positions import coordinates_among
from prodform.topology.readers.table import Table, heading, is_number

_COLUMNS = "say which columns hold the two ends, as in columns = { source = 2, target = 3 }"
_POSITIONS = "give it as `positions`, with a `radius`, in place of `file`"
_MAY_BE_IDS = f"the first column may be an id for each edge; if so, {_COLUMNS}"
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


class _Columns:
    """The first rows, from the cell that would be an edge's first end."""

    def __init__(self, table: Table, rows: list[list[str]]) -> None:
        self.table, self.rows, self.width = table, rows, min(map(len, rows))
        self.first, self.second, self.third = (
            [cells[at] for cells in rows if at < self.width] for at in range(3)
        )
        self.numeric = [all(is_number(cells[at]) for cells in rows) for at in range(self.width)]
        self.worded = not any(map(is_number, self.first))
        self.distinct = len(set(self.first)) == len(rows) > (not table.header)
        self.keyed = self.distinct and set(self.first).isdisjoint(self.second)
        self.shared = set(self.second) & set(self.third)  # as the ends of edges would be
        self.fractions = any(map(_is_fraction, self.first + self.second))


def _arrows(seen: _Columns) -> None:
    if seen.third and all(re.fullmatch(r"<?[-=–—]+>?|[:→↔]", cell) for cell in seen.second):
        remedy = "give columns = { source = 1, target = 3 }"
        raise InputError(f"{seen.second[0]!r} is not a node; {remedy}")


def _keywords(seen: _Columns) -> str | None:
    """As in "gain 0 1 -70.5"."""
    repeats = 2 * len(set(seen.first)) <= len(seen.rows)
    if not (seen.third and seen.worded and repeats and all(seen.numeric[1:])):
        return None
    if seen.width > 3 or 2 * len(seen.shared) > len(set(seen.second)):
        raise InputError(f"rows begin with a keyword, such as {seen.first[0]!r}; {_COLUMNS}")
    return f"{seen.first[0]!r} may be a keyword, not a node; if so, {_COLUMNS}"


def _ids_before_names(seen: _Columns) -> str | None:
    if not (seen.third and seen.keyed) or seen.numeric[2] or seen.third[0].startswith("{"):
        return None
    if seen.shared:
        raise InputError(f"the first column looks like an id for each edge; {_COLUMNS}")
    return _MAY_BE_IDS


def _wide_numbers(seen: _Columns) -> None:
    if seen.width > 4 and all(seen.numeric[1:]) and not (seen.numeric[0] and seen.table.header):
        raise InputError(_NOT_SQUARE)


def _values_for_ends(seen: _Columns) -> str | None:
    scattered = seen.fractions and len({*seen.first, *seen.second}) > len(seen.rows) + 1
    if not (seen.numeric[1] and (scattered or (seen.keyed and seen.worded))):
        return None
    if seen.fractions and seen.distinct and seen.third and seen.numeric[2]:
        raise InputError(f"this looks like a table of positions; {_POSITIONS}, or else {_COLUMNS}")
    return f"the second column looks like values, not nodes; if they are coordinates, {_POSITIONS}"


def _row_numbers(seen: _Columns) -> str | None:
    """A path counts up too, but in both columns."""
    counting = len(seen.third) > 2 and seen.numeric[2] and _count_up(seen.first)
    if not counting or _count_up(seen.second[:-1]):
        return None
    if seen.table.complete and 2 * len(set(seen.second) - set(seen.first)) > len(seen.rows):
        return f"the first column just counts the rows; if these are positions, {_POSITIONS}"
    linked = 2 * len(seen.shared) >= len(set(seen.third)) > 1
    return _MAY_BE_IDS if linked and all(map(str.isdecimal, seen.third)) else None


def _uneven_rows(seen: _Columns) -> str | None:
    extras = [cell for cells in seen.rows for cell in cells[2:]]
    uneven = len(set(map(len, seen.rows))) > 1 and not seen.table.header
    if uneven and seen.distinct and all(map(str.isdecimal, extras)):
        return 'rows differ in length; if they list neighbours, give file_format = "neighbours"'
    return None


_TESTS: list[Callable[[_Columns], str | None]] = [
    _arrows,
    _keywords,
    _ids_before_names,
    _wide_numbers,
    _values_for_ends,
    _row_numbers,
    _uneven_rows,
]


def doubts_of_columns(table: Table, skipped: int) -> Iterator[str]:
    """From the first rows, if the two cells after the skipped ones are to be the ends."""
    rows = [cells[skipped:] for _, cells in table.sample if len(cells) > skipped + 1]
    if not rows:
        return
    seen, titles = _Columns(table, rows), (table.header or table.sample[0][1])[skipped:]
    if places := coordinates_among(titles):
        if places != {0, 1} or seen.fractions or heading(titles[0])[0] not in "xy":
            raise InputError(f"this is a table of positions; {_POSITIONS}")
        yield f"the headings suggest positions; if so, {_POSITIONS}"
    labelled = skipped and not all(is_number(cells[0]) for _, cells in table.sample)
    if labelled and seen.third and all(seen.numeric):
        raise InputError(_NOT_SQUARE)
    yield from islice(filter(None, (test(seen) for test in _TESTS)), 1)


def _stem(name: str) -> str:
    """What names such as ap1 and ap27, or "Site A1" and "Site B2", have in common."""
    return re.split(r"[\d\s_]", name)[0] + "#" if re.search(r"\d", name) else name


def doubts_of_graph(graph: Graph, headed: bool) -> Iterator[str]:
    edges, names = graph.edges, graph.names
    if not len(edges):
        yield "found no edge; a row needs two names with a space, a comma or a tab between them"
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
        summary = plain in ("total", "totals", "sum") and node not in graph.edges
        if summary or re.fullmatch(r"[`~=_*+:|-]{3,}\w*|\(\d+ rows?\)", plain):
            yield f"took {name!r} as a node; remove its line if it is none"
