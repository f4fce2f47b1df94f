"""Which columns of a table hold the two ends of an edge."""

import copy
import re
from collections.abc import Mapping

from prodform.base.notes import Caution
from prodform.errors import InputError
from prodform.topology.account import Account
from prodform.topology.readers.table import Table, heading, is_number

_STEMS = ("node", "link", "vertex", "ap", "id", "name", "station", "site", "end", "host", "router")
_ENDS = [
    *(
        (tail + suffix, head + suffix)
        for tail, head in (
            ("source", "target"),
            ("source", "destination"),
            ("source", "dest"),
            ("src", "dst"),
            ("src", "dest"),
            ("from", "to"),
            ("origin", "destination"),
            ("tail", "head"),
            ("start", "end"),
        )
        for suffix in ("", "id", "node", "nodeid", "name")
    ),
    *((stem + a, stem + b) for stem in _STEMS for a, b in ("12", "ab", "az")),
    *(("a" + stem, other + stem) for stem in ("end", "site", "node") for other in "bz"),
    *((stem, other) for stem in _STEMS for other in ("neighbour", "neighbor", "conflictswith")),
    ("u", "v"),
    ("tx", "rx"),
    ("sender", "receiver"),
    ("transmitter", "receiver"),
]


def _take_named_ends(table: Table) -> tuple[int, int] | None:
    rows = [cells for _, cells in table.sample]
    early = [(cells, set(map(heading, cells))) for cells in (*rows[:20], *table.remarks())]
    for tail, head in _ENDS:
        header = next((cells for cells, words in early if {tail, head} <= words), None)
        if header is None:
            continue
        # A heading that comes up again is a node's name, unless the whole header is repeated.
        names = {heading(cell) for cells in rows if cells != header for cell in cells[:2]}
        numbered = tail.endswith("1")  # so it may as well be a node's name
        if names & {tail, head} and (numbered or {tail, head} & set(map(heading, header[:2]))):
            continue
        if not (numbered and header is rows[-1]) and table.take_header({tail, head}.issubset):
            if numbered and any(re.fullmatch(rf"{tail[:-1]}\d+", name) for name in names):
                doubt = f"took {tail}, {head} as the header; if it is an edge, add a real header"
                table.account.note(Caution(doubt))
            return table.column([tail]) or 0, table.column([head]) or 0
    return None


def names_its_ends(table: Table) -> bool:
    """Return whether a header names the two ends of an edge. The table is left as it was."""
    trial = copy.copy(table)
    trial.account = Account()
    return _take_named_ends(trial) is not None


def _chosen_ends(table: Table, columns: Mapping[str, str | int]) -> tuple[int, int]:
    chosen = {role: columns.get(role, role) for role in ("source", "target")}
    places = {r: table.numbered_column(r, n) for r, n in chosen.items() if isinstance(n, int)}
    names = {role: heading(name) for role, name in chosen.items() if isinstance(name, str)}
    if names and not table.take_header(set(names.values()).issubset):
        raise InputError(f"no header has the columns {dict(columns)}; correct `columns`")
    if not names and not _take_named_ends(table):
        _take_unknown_header(table)
    places |= {role: table.column([name]) or 0 for role, name in names.items()}
    if places["source"] == places["target"]:
        raise InputError("columns.source and columns.target are the same column; correct one")
    return places["source"], places["target"]


def end_columns(table: Table, columns: Mapping[str, str | int]) -> tuple[int, int]:
    """Take the header, if there is one, and find the columns of an edge's two ends."""
    if "source" in columns or "target" in columns:
        return _chosen_ends(table, columns)
    if ends := _take_named_ends(table):
        return ends
    first, *rest = (cells for _, cells in table.sample)
    if len(first) > 2 and not first[0]:  # a row number comes first, as pandas and R write it
        table.take_header_at(0)
        return 1, 2
    names = {cell for cells in rest for cell in cells[:2]}
    worded = names and not any(map(is_number, names))
    default = ["0", "1", "2"] if worded and first[0] == "0" else ["V1", "V2", "V3"]  # pandas, R
    if rest and first in (default, default[:2]) and names.isdisjoint(first):
        table.take_header_at(0)
        return 0, 1
    _take_unknown_header(table)
    return 0, 1


def _take_unknown_header(table: Table) -> None:
    """Take a row of words above columns of numbers as the header, whatever it says."""
    rows = [cells for _, cells in table.sample]
    for place in range(min(len(rows) - 1, 20)):
        if any(map(is_number, rows[place])):
            return
        below = [cells for cells in rows[place + 1 :] if len(cells) > 1]
        numbered = len(below) > 1 and all(is_number(cell) for cells in below for cell in cells[:2])
        weighted = len(rows[place]) > 2 and all(is_number(cells[-1]) for cells in below)
        if below and (numbered or (weighted and len(rows[place]) == len(below[0]))):
            table.take_header_at(place)
            return
        if table.delimiter and len(rows[place]) > 1:
            return
