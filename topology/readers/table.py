"""Rows of cells from delimited text or a sheet, with titles and comments set aside."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import chain, islice

from prodform.base.notes import Caution
from prodform.errors import InputError, bad_value, counted
from prodform.topology.account import Account

Row = tuple[int, list[str]]  # line number, cells
Content = str | list[Row]
SAMPLE = 200
_LONGEST_LOOK = 2000  # characters of a line, to find the delimiter in
_CHUNK = 1 << 20  # characters; a stream takes four bytes for each
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[,. \xa0\u202f'])\d{3}((?P=mark)\d{3})*")
_WORDS = re.compile(r'"([^"]*)"|(#\s.*|#$)|(\{.*\}|\([^()]*\)(?!\S)|\S+)')


class Share(str):
    """A workbook's cell that is shown as a percentage. Its number is already divided by 100."""


def heading(cell: str) -> str:
    """Return a column's name without case, padding, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", unicodedata.normalize("NFKC", cell).casefold())


def is_number(cell: str) -> bool:
    return re.fullmatch(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?", cell) is not None


def _delimiter(lines: list[str]) -> str | None:
    """Return the mark that separates the cells of these lines, or None for any white space."""
    lines = [
        line if len(line) < _LONGEST_LOOK or '"' in line else line[:_LONGEST_LOOK].rstrip(",")
        for line in lines
    ]
    bare = [re.sub(r'"[^"]*"|\([^()]*\)|\s\{.*\}$|\s#\s.*', "_", line).strip(" ") for line in lines]
    split = [line for line in bare if re.search(r"[\s;,|]", line)]
    having = {mark: [line for line in split if mark in line] for mark in "\t;|,"}
    most = max(len(rows) for rows in having.values())
    mark = next(mark for mark, rows in having.items() if 2 * len(rows) >= most)
    words = [line.split() for line in having[mark]]
    if not most or (2 * most < len(split) and mark != ","):
        return None
    if mark == "\t" and not any(re.search(r"\S +\S|\t\t|^\t", line) for line in having[mark]):
        return None
    if mark == "\t" and most < len(split) and len({len(line.split()) for line in split}) == 1:
        return None  # tabs and spaces mixed
    if mark == "," and all(
        len(row) > 2 and all("," not in word or _DECIMAL_COMMA.fullmatch(word) for word in row)
        for row in words
    ):
        return None
    if mark == "," and (_commas_are_in_names(words) or _only_spaces_agree(split)):
        return None
    return mark if 3 * most >= len(split) else None


def _only_spaces_agree(lines: list[str]) -> bool:
    """Return whether spaces split these lines alike, and commas do not.

    All lines are then two names and a number between spaces, while several have no comma.
    """
    rows = [line.split() for line in lines]
    alike = all(len(row) == 3 and is_number(row[2]) and "," not in row[2] for row in rows)
    return alike and sum("," not in line for line in lines) > 1


def _commas_are_in_names(rows: list[list[str]]) -> bool:
    """Return whether the commas are in names, as in Rocketfuel's "Ash,+XX1 Birch,+XX2 2"."""
    if not all(len(row) == 3 and is_number(row[2]) and "," not in row[2] for row in rows):
        return False
    tails, heads = {row[0] for row in rows}, {row[1] for row in rows}
    inner = all(
        re.fullmatch(r"[^,\d][^,]*(,[^,]+)+", name) for name in tails | heads if "," in name
    )
    return (
        inner and any("," in name for name in tails) and bool(tails & heads or ",+" in rows[0][0])
    )


def _split_words(line: str) -> list[str]:
    if '"' not in line and "#" not in line and "{" not in line and "(" not in line:
        return line.split()
    return [quoted or plain for quoted, remark, plain in _WORDS.findall(line) if not remark]


def lines_of(text: str, start: int = 0, end: int | None = None) -> Iterator[str]:
    def chunks(start: int, end: int) -> Iterator[io.StringIO]:
        while start < end:
            cut = text.find("\n", start + _CHUNK, end) + 1 or end
            yield io.StringIO(text[start:cut])
            start = cut

    return chain.from_iterable(chunks(start, len(text) if end is None else end))


def _hashed_names(text: str) -> set[str]:
    """Return the names that begin with # and are no comment, as they follow something.

    The name that begins the line of each is returned too.
    """
    names = set()
    for found in re.finditer(r"#(?<=[^\n#][ \t,;|]#)[^\s,;|]+", text):
        before = text[max(found.start() - 200, 0) : found.start()].rpartition("\n")[2].split()
        if before and before[0].strip("#%"):
            names |= {found[0], re.split(r"[,;|]", before[0])[0]}
    return names


class Table:
    """The rows of a text or a sheet, split into cells.

    `sample` holds the first rows. Find the header there, then iterate over the rest.
    """

    def __init__(self, content: Content, account: Account) -> None:
        self.account, self._content = account, content
        self.header: list[str] | None = None
        self.delimiter: str | None = "\t"
        self._remarks: list[str] = []
        text = isinstance(content, str)
        self._rows = self._tidy(
            self._text_rows(content) if isinstance(content, str) else iter(content)
        )
        self.sample = list(islice(self._rows, SAMPLE))
        if not self.sample:
            raise InputError("there are no rows")
        self.complete = len(self.sample) < SAMPLE
        self._count = len(self.sample) if self.complete else 0
        self.margin = margin = min(
            next(i for i, cell in enumerate(cells) if cell) for _, cells in self.sample
        )
        if margin:
            self.sample = [(line, cells[margin:]) for line, cells in self.sample]
            self._rows = ((line, cells[margin:]) for line, cells in self._rows)
        # R puts quoted numbers in front of the rows, with no heading above them.
        numbered = isinstance(content, str) and re.match(r'".*\n"1"[ \t,;]', content)
        if numbered and len(self.sample[0][1]) + 1 == len(self.sample[1][1]):
            self.sample[0][1].insert(0, "")
        cells = {cell for _, row in self.sample for cell in row}
        self.decimal_commas = self.delimiter != "," and any(map(_DECIMAL_COMMA.fullmatch, cells))
        self.grouping_dots = text and self.delimiter == ";" and self._dots_may_group(cells)

    def _dots_may_group(self, cells: set[str]) -> bool:
        """Return whether the dots in these cells may separate thousands.

        No program writes 2.500 in a column with 622, unless it means thousands.
        """
        dotted = {cell for cell in cells if "." in cell and is_number(cell)}
        padded = {cell for cell in dotted if cell.endswith("0")}
        places = {at for _, row in self.sample for at, cell in enumerate(row) if cell in padded}
        mixed = any(row[at].isdigit() for _, row in self.sample for at in places if at < len(row))
        if (possible := bool(padded) and all(map(_GROUPED.fullmatch, dotted))) and not mixed:
            if not self.decimal_commas:
                self.account.note(Caution(f"took the dot in {min(padded)} for a decimal point"))
            return False
        return possible

    def count_rows(self) -> int:
        """Return the number of rows, with any titles and header, without using the rows up."""
        if not self._count and isinstance(self._content, str):
            heads = (
                line.lstrip(" \t\n,;|")[:1] and line.lstrip()[0] for line in lines_of(self._content)
            )
            self._count = sum(head not in "#%" for head in heads) - self._content.startswith("sep=")
        return self._count or len(self._content)

    def __iter__(self) -> Iterator[Row]:
        return chain(self.sample, self._rows)

    def _text_rows(self, text: str) -> Iterator[Row]:
        hint = re.match(r"sep=(.)\n", text)  # Excel's own
        text = text[hint.end() - 1 :] if hint else text
        lines = list(islice(filter(str.strip, lines_of(text)), 2 * SAMPLE))
        data = [line.rstrip("\n") for line in lines if line.lstrip()[0] not in "#%"][:SAMPLE]
        self.delimiter = (
            hint[1] if hint else _delimiter(data or [line for line in lines if line[1:2].isdigit()])
        )
        # Among rows that begin with numbers, "#3" is one that was commented out.
        numeric = 2 * sum(bool(re.match(r"\s*\d+\b", line)) for line in data) >= len(data) > 1
        # Most of a large file has no comment or quote, and needs no look at each line.
        plain_from = text.find("\n", max(0, *map(text.rfind, '#%"{('))) + 1 or len(text)
        marked = self._without_remarks(lines_of(text, 0, plain_from), _hashed_names(text), numeric)
        plain = lines_of(text, plain_from)
        if self.delimiter is None:
            return enumerate(chain(map(_split_words, marked), map(str.split, plain)), 1)
        return self._delimited(chain(marked, plain), self.delimiter)

    @staticmethod
    def _delimited(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                yield reader.line_num, [cell.strip() for cell in cells]
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: a quote is misplaced ({error})") from None

    def _is_numbered(self, line: str, numeric: bool) -> bool:
        """Return whether a line that begins with # is part of the table, and so no comment.

        A header may begin with "#", and a row with a name such as "#3".
        """
        if self.delimiter is None:
            return not numeric and bool(re.match(r"#\d+[ \t]+\S+( +[\d.]+)?$", line))
        digits = "" if numeric else r"\d*"
        return bool(re.match(f"#{digits}{re.escape(self.delimiter)}", line))

    def _without_remarks(
        self, lines: Iterator[str], names: set[str], numeric: bool
    ) -> Iterator[str]:
        quoted = False
        for line in lines:
            if line.lstrip()[:1] in "#%" and line.strip() and not quoted:
                first = re.split(r"[\s,;|]", line.lstrip(), maxsplit=1)[0]
                if first not in names and not self._is_numbered(line, numeric):
                    self._remarks.append(line.strip().lstrip("#% "))
                    line = "\n"
            if '"' in line and self.delimiter:
                quoted ^= line.count('"') % 2 == 1
                line = re.sub(rf'" +(?={re.escape(self.delimiter)}|$)', '"', line)
            yield line
        if self._remarks:
            self.account.note(f"skipped {counted(len(self._remarks), 'comment line')}")

    @staticmethod
    def _tidy(rows: Iterator[Row]) -> Iterator[Row]:
        for row in rows:
            cells = row[1]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield row

    def remarks(self) -> list[list[str]]:
        """Return the first comments, split as rows are."""
        return [remark.split(self.delimiter) for remark in self._remarks[:20]]

    def take_header(self, fits: Callable[[list[str]], bool]) -> bool:
        """Take as the header the first early row, or else a comment, whose headings fit.

        Return whether there was one.
        """
        for place, (_, cells) in enumerate(self.sample[:20]):
            if fits([heading(cell) for cell in cells]):
                self.take_header_at(place)
                return True
        for cells in self.remarks():
            if len(cells) == len(self.sample[0][1]) and fits([heading(cell) for cell in cells]):
                self.header = [cell.strip() for cell in cells]
                return True
        return False

    def take_header_at(self, place: int) -> None:
        line, self.header = self.sample[place]
        self.sample = self.sample[place + 1 :]
        above = f", below {counted(place, 'title line')}" if place else ""
        self.account.note(f"took line {line} as the header{above}")

    def column(self, names: Collection[str]) -> int | None:
        """Return the column with the first of these headings that there is."""
        headings = [heading(cell) for cell in self.header or []]
        for name in names:
            if headings.count(name) > 1:
                raise InputError(f"two columns are called {name!r}; rename one")
            if name in headings:
                return headings.index(name)
        return None

    def titles(self, width: int) -> list[str]:
        """Return a distinct title for each of so many columns, with its number if need be."""
        header = self.header or []
        uses = Counter(header)
        titles = []
        for place, title in enumerate([*header, *[""] * (width - len(header))][:width]):
            number = place + self.margin + 1
            if not title:
                title = f"column {number}"
            elif uses[title] > 1:
                title = f"{title} (column {number})"
            titles.append(title)
        return titles

    def numbered_column(self, role: str, number: int) -> int:
        """Return the place of a column that the user counts from 1."""
        width = max(len(cells) for _, cells in self.sample) + self.margin
        if not self.margin < number <= width:
            remedy = f"give a column from {self.margin + 1} to {width}"
            raise bad_value(f"columns.{role}", number, remedy)
        return number - 1 - self.margin

    def number(self, cell: str, line: int) -> float:
        """Return a cell's finite number, with either decimal mark; nan if it has anything else."""
        if (
            self.decimal_commas
            or self.grouping_dots
            or "," in cell
            or " " in cell
            or not cell.isascii()
        ):
            cell = self._with_decimal_point(cell, line)
        try:
            value = float(cell)
        except ValueError:
            return math.nan
        return value if math.isfinite(value) else math.nan

    def quantity(self, cell: str, line: int, title: str) -> float:
        """Return a cell's `number`, but 45% is 0.45, and so is 45 under a title with %."""
        value = self.number(cell.removesuffix("%").rstrip(), line)
        is_percentage = cell.endswith("%") or ("%" in title and not isinstance(cell, Share))
        return value / 100 if is_percentage else value

    def _with_decimal_point(self, cell: str, line: int) -> str:
        grouped = _GROUPED.match(cell)
        if grouped:
            mark, rest = grouped["mark"], cell[grouped.end() :]
            sure = cell.count(mark) > 1 or mark not in ".,"
            if re.fullmatch(r"[.,]\d+", rest) or (sure and not rest):
                return cell.replace(mark, "").replace(",", ".")
            if not rest and mark == ("." if self.decimal_commas or self.grouping_dots else ","):
                raise InputError(
                    f"line {line}: the {mark!r} in {cell!r} may mark thousands or decimals; "
                    "write numbers without a thousands mark, and with one kind of decimal mark"
                )
        return cell.replace(",", ".").replace("−", "-")
