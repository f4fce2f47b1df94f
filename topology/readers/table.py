"""Rows of cells from delimited text or a workbook, with titles and comments set aside."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator
from itertools import chain, islice

from prodform.errors import InputError, counted
from prodform.topology.graph import name_of
from prodform.topology.readers.text import decode, require_small

Row = tuple[int, list[str]]  # line number, cells
WORKBOOK = b"PK\x03\x04"
_SAMPLE = 200
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[,. \xa0\u202f'])\d{3}((?P=mark)\d{3})*")
_WORDS = re.compile(r'"([^"]*)"|(#\s.*|#$)|(\{.*\}|\([^()]*\)(?!\S)|\S+)')


def heading(cell: str) -> str:
    """A column's name without case, padding, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", cell.casefold())


def is_number(cell: str) -> bool:
    return re.fullmatch(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?", cell) is not None


def _delimiter(lines: list[str]) -> str | None:
    """None stands for any white space."""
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
    return mark if 3 * most >= len(split) else None


def _split_words(line: str) -> list[str]:
    if '"' not in line and "#" not in line and "{" not in line and "(" not in line:
        return line.split()
    return [quoted or plain for quoted, remark, plain in _WORDS.findall(line) if not remark]


def _workbook_rows(data: bytes, notes: list[str]) -> list[Row]:
    import openpyxl

    try:
        require_small(sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).filelist))
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # writers misstate them
                rows = [
                    (line, ["" if cell is None else name_of(cell).strip() for cell in cells])
                    for line, cells in enumerate(sheet.iter_rows(values_only=True), 1)
                    if any(cell is not None for cell in cells)
                ]
                if rows:
                    notes.append(f"read the sheet {sheet.title!r}")
                    return rows
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(f"this is not a readable .xlsx workbook ({error})") from None
    return []


class Table:
    """`sample` holds the first rows. Find the header there, then iterate over the rest."""

    def __init__(self, data: bytes, notes: list[str]) -> None:
        self.notes = notes
        self.header: list[str] | None = None
        self.delimiter: str | None = "\t"
        self._remarks: list[str] = []
        self.decimal_commas = False
        if data.startswith(WORKBOOK):
            self._rows = self._tidy(iter(_workbook_rows(data, notes)))
        else:
            self._rows = self._tidy(self._text_rows(decode(data, notes)))
        self.sample = list(islice(self._rows, _SAMPLE))
        if not self.sample:
            raise InputError("there are no rows")
        margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in self.sample)
        if margin:
            self.sample = [(line, cells[margin:]) for line, cells in self.sample]
            self._rows = ((line, cells[margin:]) for line, cells in self._rows)
        self.decimal_commas = self.delimiter != "," and any(
            _DECIMAL_COMMA.fullmatch(cell) for _, cells in self.sample for cell in cells
        )

    def __iter__(self) -> Iterator[Row]:
        return chain(self.sample, self._rows)

    def _text_rows(self, text: str) -> Iterator[Row]:
        hint = re.match(r"sep=(.)\n", text)  # Excel's own
        text = text[hint.end() - 1 :] if hint else text
        data_lines = (found[0] for found in re.finditer(r"(?m)^[ \t]*[^\s#%].*", text))
        self.delimiter = hint[1] if hint else _delimiter(list(islice(data_lines, _SAMPLE)))
        # "#3" at the start of a line is a name if it is also found later in a line.
        names = set(re.findall(r"#(?<=[^\n#][\s,;|]#)[^\s,;|]+", text))
        # Most of a large file has no comment or quote, and needs no look at each line.
        plain_from = text.find("\n", max(0, *map(text.rfind, '#%"{('))) + 1 or len(text)
        marked = self._without_remarks(io.StringIO(text[:plain_from]), names)
        plain = io.StringIO(text[plain_from:])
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

    def _without_remarks(self, lines: Iterator[str], names: set[str]) -> Iterator[str]:
        quoted = False
        for line in lines:
            if line.lstrip()[:1] in "#%" and line.strip() and not quoted:
                first = re.split(r"[\s,;|]", line.lstrip(), maxsplit=1)[0]
                numbered = self.delimiter and re.match(rf"#\d*{re.escape(self.delimiter)}", line)
                if first not in names and not numbered:
                    self._remarks.append(line.strip().lstrip("#% "))
                    line = "\n"
            if '"' in line and self.delimiter:
                quoted ^= line.count('"') % 2 == 1
                line = re.sub(rf'" +(?={re.escape(self.delimiter)}|$)', '"', line)
            yield line
        if self._remarks:
            self.notes.append(f"skipped {counted(len(self._remarks), 'comment line')}")

    @staticmethod
    def _tidy(rows: Iterator[Row]) -> Iterator[Row]:
        for row in rows:
            cells = row[1]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield row

    def refuse_matrix(self) -> None:
        rows = [cells for _, cells in self.sample]
        labelled = len(rows) > 3 and not rows[0][0] and rows[0][1:] == [row[0] for row in rows[1:]]
        square = len(rows) > 2 and all(len(row) == len(rows) for row in rows)
        if labelled or (square and all(row[i] in ("0", "0.0") for i, row in enumerate(rows))):
            raise InputError("this looks like a matrix; list one pair per row, under source,target")

    def take_header(self, fits: Callable[[list[str]], bool]) -> bool:
        """The header is the first early row, or else a comment, whose headings fit."""
        for place, (_, cells) in enumerate(self.sample[:20]):
            if fits([heading(cell) for cell in cells]):
                self.take_header_at(place)
                return True
        for remark in self._remarks[:20]:
            cells = remark.split(self.delimiter)
            if len(cells) == len(self.sample[0][1]) and fits([heading(cell) for cell in cells]):
                self.header = [cell.strip() for cell in cells]
                return True
        return False

    def take_header_at(self, place: int) -> None:
        line, self.header = self.sample[place]
        self.sample = self.sample[place + 1 :]
        above = f", below {counted(place, 'title line')}" if place else ""
        self.notes.append(f"took line {line} as the header{above}")

    def column(self, names: Collection[str]) -> int | None:
        """The column with the first of these headings that there is."""
        headings = [heading(cell) for cell in self.header or []]
        for name in names:
            if headings.count(name) > 1:
                raise InputError(f"two columns are called {name!r}; rename one")
            if name in headings:
                return headings.index(name)
        return None

    def number(self, cell: str, line: int) -> float:
        """A finite number with either decimal mark; nan if the cell holds anything else."""
        if self.decimal_commas or "," in cell or " " in cell or not cell.isascii():
            cell = self._with_decimal_point(cell, line)
        try:
            value = float(cell)
        except ValueError:
            return math.nan
        return value if math.isfinite(value) else math.nan

    def _with_decimal_point(self, cell: str, line: int) -> str:
        grouped = _GROUPED.match(cell)
        if grouped:
            mark, rest = grouped["mark"], cell[grouped.end() :]
            sure = cell.count(mark) > 1 or mark not in ".,"
            if re.fullmatch(r"[.,]\d+", rest) or (sure and not rest):
                return cell.replace(mark, "").replace(",", ".")
            if not rest and mark == ("." if self.decimal_commas else ","):
                raise InputError(
                    f"line {line}: the {mark!r} in {cell!r} may mark thousands or decimals; "
                    "write numbers without a thousands mark, and with one kind of decimal mark"
                )
        return cell.replace(",", ".")
