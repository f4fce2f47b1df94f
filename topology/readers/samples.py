"""Tables of samples of spins: a column per site, and a row per sample."""

import io
from collections import Counter
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Flags
from prodform.base.notes import Caution
from prodform.errors import InputError, counted, listing
from prodform.topology.graph import distinct_names
from prodform.topology.readers.matrix import NPY
from prodform.topology.readers.table import Content, Table, is_number
from prodform.topology.readers.workbook import content_of

_CODINGS = [("1", "-1"), ("1", "0"), ("y", "n"), ("yes", "no"), ("true", "false"), ("t", "f")]
_CODINGS += [("+", "-"), ("up", "down"), ("yea", "nay"), ("wahr", "falsch"), ("vrai", "faux")]
_MISSING = {"", "?", "na", "n/a", "nan", "none", "null", "<na>", "#n/a", ".", "missing"}
_CONSTANT = "constant, which no finite field fits"
_MOST_TITLES = 20  # lines above the data


class Samples(NamedTuple):
    """The usable columns of the complete rows."""

    names: list[str]
    up: Flags


def _word(cell: str) -> str:
    """One spelling, so that +1, 1.0 and 1 are the same."""
    word = cell.strip().casefold().replace("−", "-")
    try:
        return f"{float(word.replace(',', '.')) + 0.0:g}" if is_number(word) else word
    except ValueError:
        return word


def _coding(column: Array) -> tuple[str, str] | None:
    """The words for up and down, if most of the column's values are among them."""
    counts = Counter(column.tolist())
    known = sum(count for word, count in counts.items() if word not in _MISSING)
    best = max(_CODINGS, key=lambda words: counts[words[0]] + counts[words[1]])
    return best if 2 * (counts[best[0]] + counts[best[1]]) > known else None


def _header_row(words: Array, codings: dict[int, tuple[str, str]]) -> tuple[int | None, int]:
    """The places of any header and of the first sample, whose words mostly fit the codings."""
    early = words[:_MOST_TITLES, list(codings)]
    fitting = np.sum([np.isin(*own) for own in zip(early.T, codings.values(), strict=True)], axis=0)
    filled = (~np.isin(early, list(_MISSING))).sum(axis=1)
    is_sample = 2 * fitting > filled
    for row, own in enumerate(words[:_MOST_TITLES].tolist()):  # as pandas heads its columns
        numbers = own[own[0] == "" :]
        counts = any(numbers == list(map(str, range(n, n + len(numbers)))) for n in (0, 1))
        is_sample[row] &= not (counts and len(own) > 2 and not is_sample[:row].any())
    first = int(np.argmax(is_sample)) if is_sample.any() else 1
    if not first or 2 * filled[:first].max() < len(codings) + (len(codings) > 1):
        return None, int(np.argmax(is_sample | (filled == 0)))
    return (header := int(np.argmax(filled[:first]))), header + 1


def _columns_of(sites: list[str], names: list[str], headed: bool, coded: list[int]) -> list[int]:
    """By heading; without a header, in order."""
    if not headed and len(coded) != len(sites):
        raise InputError(
            f"there are {len(coded)} columns of spins for {len(sites):,} nodes; add a "
            "header with the nodes' names"
        )
    if not headed:
        numbered = all(site.isdecimal() for site in sites)
        return (
            [coded[rank] for rank in np.argsort(np.argsort(list(map(int, sites))))]
            if numbered
            else coded
        )
    places = {name: at for at, name in enumerate(names)}
    if lacking := [site for site in sites if site not in places]:
        raise InputError(f"no column is headed {listing(lacking)}; each node needs one")
    return [places[site] for site in sites]


def _fault(column: Array, coding: tuple[str, str] | None) -> str:
    """Why a column is of no use, if it is not."""
    missing = np.isin(column, list(_MISSING))
    if coding is None:
        return "empty" if missing.all() else "labels, or in no known coding of two values"
    if not (missing | np.isin(column, coding)).all():
        return "of more than two values"
    if missing.mean() > 0.5:
        return "mostly missing"
    return _CONSTANT if len(set(column[~missing].tolist())) == 1 else ""


def samples_in(content: Content, sites: list[str], notes: list[str]) -> Samples:
    """With `sites`, the columns are theirs, in their order."""
    rows = list(table := Table(content, notes))
    width = max(len(cells) for _, cells in rows)
    spelling = {cell: _word(cell) for cell in {cell for _, cells in rows for cell in cells}}
    words = np.array([[*map(spelling.get, c), *[""] * (width - len(c))] for _, c in rows], object)
    codings = {at: own for at in range(width) if (own := _coding(words[:, at]))}
    if not codings:
        raise InputError("no column holds spins, as ±1, 0/1, y/n or true/false")
    above, first = _header_row(words, codings)
    header = _header(table, [] if above is None else rows[above][1], width, notes)
    if header and (wide := [line for line, cells in rows[first:] if len(cells) > len(header)]):
        raise InputError(f"line {wide[0]} has more fields than the header")
    titles = [own or f"column {at}" for at, own in enumerate(header, 1)]
    names = distinct_names(titles or list(map(str, range(width))))
    places = _columns_of(sites, names, bool(header), list(codings)) if sites else range(len(names))
    columns = {name: words[first:, at] for name, at in zip(sites or names, places, strict=True)}
    coded = {name: codings.get(at) for name, at in zip(columns, places, strict=True)}
    if unused := len(names) - len(columns):
        notes.append(f"left out {counted(unused, 'column')} that no node has")
    return _usable(columns, coded, notes)


def _header(table: Table, above: list[str], width: int, notes: list[str]) -> list[str]:
    """It may be a comment, as numpy writes it."""
    header = above or next((own for own in table.remarks()[::-1] if len(own) == width), [])
    notes.append("took the names of sites from the header" if header else "found no header")
    return [cell.strip() for cell in header]


def _usable(
    columns: dict[str, Array], codings: dict[str, tuple[str, str] | None], notes: list[str]
) -> Samples:
    faults = {name: _fault(column, codings[name]) for name, column in columns.items()}
    kept = [name for name, fault in faults.items() if not fault]
    words = np.array([columns[name] for name in kept], object).T
    complete = ~np.isin(words, list(_MISSING)).any(axis=-1)
    if kept and complete.sum() < 2:
        raise InputError("fewer than two rows are complete; remove the columns with most gaps")
    up = (
        (words == [(codings[name] or "?")[0] for name in kept])[complete]
        if kept
        else np.ones((0, 0), bool)
    )
    varies = up.any(axis=0) & ~up.all(axis=0)
    faults |= {kept[at]: _CONSTANT for at in np.flatnonzero(~varies)}
    for fault in dict.fromkeys(filter(None, faults.values())):
        names = [name for name, own in faults.items() if own == fault]
        suspect = any(codings[name] or _may_matter(columns[name]) for name in names)
        note = f"left out {counted(len(names), 'column')} ({fault}): {listing(names)}"
        notes.append(Caution(note) if suspect else note)
    if not varies.any():
        raise InputError(f"no column can be used; {notes[-1]}")
    if gaps := int((~complete).sum()):
        notes.append(Caution(f"left out {counted(gaps, 'row')} with a missing value"))
    notes.append(f"read {counted(len(up), 'sample')} of {counted(int(varies.sum()), 'site')}")
    return Samples([kept[at] for at in np.flatnonzero(varies)], up[:, varies])


def _may_matter(column: Array) -> bool:
    """Labels and row numbers do not. Two values may be meant as spins, and numbers as counts."""
    values = set(column.tolist()) - _MISSING
    if len(values) == 2 or not all(map(is_number, values)):
        return len(values) == 2
    return bool(values) and len(values) < len(column)


def read_samples(data: bytes, sites: list[str], notes: list[str]) -> Samples:
    if not data.startswith(NPY):
        return samples_in(content_of(data, notes), sites, notes)
    try:
        rows = [list(map(str, row)) for row in np.load(io.BytesIO(data), allow_pickle=False)]
    except Exception as error:  # damage takes many forms, and all mean the same
        raise InputError(f"this .npy file holds no table of numbers ({error})") from None
    return samples_in(list(enumerate(rows, 1)), sites, notes)
