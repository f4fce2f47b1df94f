"""Tables of samples of spins: a column per site, and a row per sample."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

import numpy as np

from prodform.base.arrays import Array, Flags, Ints
from prodform.base.notes import Caution
from prodform.errors import InputError, bad_value, counted, listing, suggestion
from prodform.topology.account import Account, Concern, Item
from prodform.topology.attributes import spelt
from prodform.topology.graph import distinct_names
from prodform.topology.readers.matrix import NPY
from prodform.topology.readers.source import Source
from prodform.topology.readers.table import Content, Row, Table, heading, is_number
from prodform.topology.readers.workbook import content_of

_CODINGS = [("1", "-1"), ("1", "0"), ("y", "n"), ("yes", "no"), ("true", "false"), ("t", "f")]
_CODINGS += [("+", "-"), ("up", "down"), ("yea", "nay"), ("wahr", "falsch"), ("vrai", "faux")]
_MISSING = {"", "?", "na", "n/a", "nan", "none", "null", "<na>", "#n/a", ".", "missing"}
_LABELS = "labels, or in no known coding of two values"
_CONSTANT = "constant, which no finite field fits"
_COUNTS = (
    r"(n|num|number|total)?(counts?|samples|obs|observations|occurrences|times)"
    r"|n|num|freq(uency)?|weights?"
)
_NUMBERING = r".*(id|serial|index|time|stamp|date)|no|nr|row|bin|t|trial"
_MOST_TITLES = 20  # lines above the data


class Samples(NamedTuple):
    """The usable columns of the complete rows."""

    names: list[str]
    up: Flags
    counts: Ints | None = None  # of the samples that each row stands for; None if it is one

    @property
    def total(self) -> int:
        """The number of samples."""
        return len(self.up) if self.counts is None else int(self.counts.sum())


class _Column(NamedTuple):
    """The words of one column below the header."""

    words: Array
    coding: tuple[str, str] | None


def _word(cell: str) -> str:
    """Return one spelling for a cell, so that +1, 1.0 and 1 are the same."""
    word = cell.strip().casefold().replace("−", "-")
    try:
        return f"{float(word.replace(',', '.')) + 0.0:g}" if is_number(word) else word
    except ValueError:
        return word


def _coding(column: Array) -> tuple[str, str] | None:
    """Return the words for up and down, if most of the column's values are among them."""
    counts = Counter(column.tolist())
    known = sum(count for word, count in counts.items() if word not in _MISSING)
    best = max(_CODINGS, key=lambda words: counts[words[0]] + counts[words[1]])
    return best if 2 * (counts[best[0]] + counts[best[1]]) > known else None


def _header_row(words: Array, codings: dict[int, tuple[str, str]]) -> tuple[int | None, int]:
    """Return the places of any header and of the first sample.

    A sample is a row whose words mostly fit the codings.
    """
    early = words[:_MOST_TITLES, list(codings)]
    fitting = np.sum(
        [np.isin(*pair) for pair in zip(early.T, codings.values(), strict=True)], axis=0
    )
    filled = (~np.isin(early, list(_MISSING))).sum(axis=1)
    is_sample = 2 * fitting > filled
    for row, cells in enumerate(words[:_MOST_TITLES].tolist()):  # as pandas heads its columns
        numbers = cells[cells[0] == "" :]
        counts = any(numbers == list(map(str, range(n, n + len(numbers)))) for n in (0, 1))
        is_sample[row] &= not (counts and len(cells) > 2 and not is_sample[:row].any())
    first = int(np.argmax(is_sample)) if is_sample.any() else 1
    if not first or 2 * filled[:first].max() < len(codings) + (len(codings) > 1):
        return None, int(np.argmax(is_sample | (filled == 0)))
    return (header := int(np.argmax(filled[:first]))), header + 1


def _columns_of(sites: list[str], names: list[str], headed: bool, coded: list[int]) -> list[int]:
    """Return the column of each site: by heading or, without a header, in order."""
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


def _fault(column: _Column, lines: list[int]) -> str:
    """Return why a column is of no use, if it is not."""
    words, coding = column
    missing = np.isin(words, list(_MISSING))
    values = set(words[~missing].tolist())
    if not values:
        return "empty"
    if coding is None or (len(values) == 2 and not values <= set(coding)):
        if len(values) != 2:
            return _LABELS
        first, second = sorted(values)
        return f"of the values {first} and {second}, either of which may mean up; recode as 1 and 0"
    if (strays := ~(missing | np.isin(words, coding))).any():
        row = int(np.argmax(strays))
        return (
            f"of more than two values, with {words[row][:40]!r} on line {lines[row]}; for a "
            "missing value write ? or nothing"
        )
    if len(values) == 1 and missing.any():
        return (
            f"only {min(values)} and empty cells; an empty cell counts as missing and not as no, "
            "so fill those in"
        )
    if missing.mean() > 0.5:
        return "mostly missing"
    return _CONSTANT if len(values) == 1 else ""


def _words_of(rows: list[Row]) -> Array:
    width = max(len(cells) for _, cells in rows)
    spelling = {cell: _word(cell) for cell in {cell for _, cells in rows for cell in cells}}
    return np.array([[*map(spelling.get, c), *[""] * (width - len(c))] for _, c in rows], object)


def _holds_spins(title: str, table: Table) -> bool:
    return any(map(_coding, _words_of(table.sample).T))


def _refuse_without_spins(rows: list[Row]) -> NoReturn:
    if len(rows) == 1:
        raise InputError("there are no samples below the header")
    for place, title in enumerate(rows[0][1]):
        cells = {cells[place] for _, cells in rows[1:] if place < len(cells)}
        if cells and all(re.fullmatch(r"[01]+|[-+]+", cell) for cell in cells):
            raise InputError(
                f"the column {title!r} holds strings of spins, such as {max(cells, key=len)[:40]}; "
                "give each digit a column of its own"
            )
    values = listing(sorted({cell for _, cells in rows[1:] for cell in cells}), 4)
    raise InputError(
        f"no column holds spins, as ±1, 0/1, y/n or true/false; the values are {values}"
    )


def samples_in(content: Content, sites: list[str], counts: str | None, account: Account) -> Samples:
    """Return the samples of a table. With `sites`, the columns are theirs, in their order.

    `counts` names the column that says how many samples each row stands for.
    """
    rows = list(table := Table(content, account))
    words = _words_of(rows)
    width = words.shape[1]
    codings = {at: coding for at in range(width) if (coding := _coding(words[:, at]))}
    if not codings:
        _refuse_without_spins(rows)
    above, first = _header_row(words, codings)
    header = _header(table, [] if above is None else rows[above][1], width, account)
    if header and (wide := [line for line, cells in rows[first:] if len(cells) > len(header)]):
        raise InputError(f"line {wide[0]} has more fields than the header")
    titles = [title or f"column {at}" for at, title in enumerate(header, 1)]
    names = distinct_names(titles or list(map(str, range(width))))
    _refuse_second_header(rows[first:], words[first:], codings)

    weights, counts_at = None, None
    if counts is not None:
        counts_at = _counts_column(counts, names)
        weights = _counts(table, rows[first:], counts_at)
        codings.pop(counts_at, None)
    if sites:
        chosen = dict(
            zip(sites, _columns_of(sites, names, bool(header), list(codings)), strict=True)
        )
    else:
        chosen = {name: at for at, name in enumerate(names) if at != counts_at}
    columns = {name: _Column(words[first:, at], codings.get(at)) for name, at in chosen.items()}
    taken = {counts_at, *chosen.values()}
    others = {name: words[first:, at] for at, name in enumerate(names) if at not in taken}
    if others:
        account.note(f"left out {counted(len(others), 'column')} that no node has")
    samples = _usable(columns, weights, [line for line, _ in rows[first:]], account)

    kept = set(samples.names)
    others |= {name: column.words for name, column in columns.items() if name not in kept}
    account.find_columns(others)
    if counts is None:
        account.note(*_concerns_of_counts(others, samples))
    return samples


def _refuse_second_header(
    rows: list[Row], words: Array, codings: dict[int, tuple[str, str]]
) -> None:
    """Refuse a first row that looks like a second header.

    Surveys are exported with the questions, or more, below the header.
    """
    if rows and len(codings) > 1:
        strays = [words[0, at] not in {*coding, *_MISSING} for at, coding in codings.items()]
        if all(strays) and not any(is_number(words[0, at]) for at in codings):
            line, cells = rows[0]
            raise InputError(
                f"line {line}, {', '.join(cells)[:60]!r}, looks like a second header; remove it"
            )


def _counts_column(name: str, names: list[str]) -> int:
    if (title := spelt(name, names)) is None:
        raise bad_value(
            "objective.counts", name, f"there is no such column; {suggestion(name, names)}"
        )
    return names.index(title)


def _counts(table: Table, rows: list[Row], place: int) -> Ints:
    counts = []
    for line, cells in rows:
        cell = cells[place] if place < len(cells) else ""
        count = table.number(cell, line)
        if not (0 <= count < 1e12 and count % 1 == 0):
            raise InputError(f"line {line}: the count is {cell!r}; give a whole number from 0")
        counts.append(count)
    return np.array(counts, np.int64)


def _concerns_of_counts(columns: dict[str, Array], samples: Samples) -> Iterator[Concern]:
    """Yield a concern for each of these unused columns that may hold counts of samples.

    A column may do so if it is headed so, or if it has numbers and no pattern repeats.
    """
    for title, words in columns.items():
        values = set(words.tolist()) - _MISSING
        if len(values) < 2 or not all(map(is_number, values)):
            continue
        numbers_the_rows = re.fullmatch(_NUMBERING, heading(title)) or (
            len(values) == len(words) and values <= set(map(str, range(len(words) + 1)))
        )
        if re.fullmatch(_COUNTS, heading(title)) or (
            not numbers_the_rows and len(np.unique(samples.up, axis=0)) == len(samples.up)
        ):
            effect = f"the column {title!r} is not used, so each row was taken as one sample"
            yield Concern.of(Item("column", title), effect, f'objective.counts = "{title}" uses it')


def _header(table: Table, above: list[str], width: int, account: Account) -> list[str]:
    """Return the cells of the header, if any. It may be a comment, as numpy writes it."""
    header = above or next((cells for cells in table.remarks()[::-1] if len(cells) == width), [])
    account.note("took the names of sites from the header" if header else "found no header")
    return [cell.strip() for cell in header]


def _usable(
    columns: dict[str, _Column], counts: Ints | None, lines: list[int], account: Account
) -> Samples:
    """Return the samples in the columns that hold spins, and say why the others are left out."""
    faults = {name: _fault(column, lines) for name, column in columns.items()}
    kept = [name for name, fault in faults.items() if not fault]
    words = np.array([columns[name].words for name in kept], object).T.reshape(
        len(lines), -1 if kept else 0
    )
    complete = ~np.isin(words, list(_MISSING)).any(axis=1)
    occurring = complete if counts is None else complete & (counts > 0)
    if kept and occurring.sum() < 2:
        raise InputError("fewer than two rows are complete; remove the columns with most gaps")
    ups = np.array([(columns[name].coding or "?")[0] for name in kept], object)
    up = np.asarray(words == ups, bool)[occurring]
    varies = up.any(axis=0) & ~up.all(axis=0)
    faults |= {kept[at]: _CONSTANT for at in np.flatnonzero(~varies)}

    reasons = []
    for fault in dict.fromkeys(filter(None, faults.values())):
        names = [name for name in faults if faults[name] == fault]
        reasons.append(f"left out {counted(len(names), 'column')} ({fault}): {listing(names)}")
        if fault in (_LABELS, "empty"):
            account.note(reasons[-1])
        else:  # one warning, which stands until all of its columns are ignored
            account.note(*(Concern(Item("column", name), reasons[-1]) for name in names))
    if not varies.any():
        raise InputError(f"no column can be used; {'; '.join(reasons[:3])}")
    if gaps := int((~complete).sum()):
        account.note(Caution(f"left out {counted(gaps, 'row')} with a missing value"))
    names = [kept[at] for at in np.flatnonzero(varies)]
    samples = Samples(names, up[:, varies], None if counts is None else counts[occurring])
    account.note(f"read {counted(samples.total, 'sample')} of {counted(len(names), 'site')}")
    return samples


def read_samples(source: Source, sites: list[str], counts: str | None) -> tuple[Samples, Account]:
    """Return the samples of a table, a workbook or a .npy file, and its account."""
    data, account = source.read(), Account()
    if not data.startswith(NPY):
        content = content_of(data, account, source.sheet, _holds_spins)
        return samples_in(content, sites, counts, account), account
    try:
        rows = [list(map(str, row)) for row in np.load(io.BytesIO(data), allow_pickle=False)]
    except Exception as error:  # damage takes many forms, and all mean the same
        raise InputError(f"this .npy file holds no table of numbers ({error})") from None
    return samples_in(list(enumerate(rows, 1)), sites, counts, account), account
