"""The rows of one sheet of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from prodform.errors import InputError, bad_value, counted, listing, suggestion
from prodform.topology.account import Account, Concern, Item
from prodform.topology.graph import name_of
from prodform.topology.readers.table import SAMPLE, Content, Row, Share, Table, is_number
from prodform.topology.readers.text import decode, require_small

ZIP = b"PK\x03\x04"
Suits = Callable[[str, Table], bool]  # whether a sheet, by its title and rows, is the one wanted
# openpyxl's quick mode shows neither merged cells, nor a formula together with its value.
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*[^/])>(.*?)</(?:\w+:)?c>", re.DOTALL)
_SAVED = re.compile(rb"<(?:\w+:)?(?:v|is)(?: [^>]*[^/])?>(?!</)")
_HEADER_ROWS = 20


def content_of(
    data: bytes, account: Account, sheet: str | int | None = None, suits: Suits | None = None
) -> Content:
    """Return a file's text, or the rows of the sheet that is named or else suits best."""
    if not data.startswith(ZIP):
        if sheet is not None:
            raise bad_value("network.sheet", sheet, "this file is not a workbook; remove it")
        return decode(data, account)
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        require_small(sum(item.file_size for item in archive.filelist))
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            firsts = {each: list(islice(_rows(each), SAMPLE)) for each in book.worksheets}
            chosen = (
                _likeliest(firsts, account, suits) if sheet is None else _named([*firsts], sheet)
            )
            account.note(f"read the sheet {chosen.title!r}")
            account.include(_account_of(firsts, chosen))
            markup = archive.read(chosen._worksheet_path)
            _refuse_unsaved_formulas(markup, chosen.title)
            headings = (cell for _, cells in firsts[chosen][:_HEADER_ROWS] for cell in cells)
            rows = list(_rows(chosen, with_formats=any("%" in cell for cell in headings)))
            return _with_merged_cells_filled(rows, markup, account)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(f"this is not a readable .xlsx workbook ({error})") from None


def _text(value: object) -> str:
    return "" if value is None else name_of(value).strip()


def _text_or_share(cell: Any) -> str:
    """A % in quotes, or after a backslash, is only shown and divides nothing."""
    shown_as = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    is_share = "%" in shown_as and not isinstance(cell.value, str)
    return Share(_text(cell.value)) if is_share else _text(cell.value)


def _rows(sheet: Any, with_formats: bool = False) -> Iterator[Row]:
    """Formats are slow to read, and matter only under a heading with %."""
    sheet.reset_dimensions()  # writers misstate them
    as_text = _text_or_share if with_formats else _text
    for line, cells in enumerate(sheet.iter_rows(values_only=not with_formats), 1):
        if any(texts := list(map(as_text, cells))):
            yield line, texts


def _refuse_unsaved_formulas(markup: bytes, title: str) -> None:
    if not _FORMULA.search(markup):
        return
    unsaved = []
    for about, inside in _CELL.findall(markup):
        is_text = b't="str"' in about  # whose saved value may be empty
        if _FORMULA.search(inside) and not (is_text or _SAVED.search(inside)):
            place = re.search(rb'\br="(\w+)"', about)
            unsaved.append(place[1].decode() if place else "an unnumbered cell")
    if unsaved:
        raise InputError(
            f"on the sheet {title!r}, the formula has no saved value in {listing(unsaved)}; open "
            "the workbook in a spreadsheet program and save it, or write the values"
        )


def _with_merged_cells_filled(rows: list[Row], markup: bytes, account: Account) -> list[Row]:
    """A merged range holds its value only in its first cell. A title across a table stays one."""
    from openpyxl.utils.cell import range_boundaries

    by_line, filled = dict(rows), 0
    last_line = rows[-1][0] if rows else 0
    width = max((len(cells) for _, cells in rows), default=0)
    for merged in _MERGED.findall(markup):
        left, top, right, bottom = (edge or 0 for edge in range_boundaries(merged.decode()))
        first_row = by_line.get(top, [])
        value = first_row[left - 1] if left <= len(first_row) else ""
        if not value or (right > left and sum(map(bool, first_row)) == 1):
            continue
        filled += 1
        right = min(right, max(width, left + SAMPLE))  # a whole row or column may be merged
        for line in range(top, min(bottom, last_line) + 1):
            if (cells := by_line.get(line)) is not None:
                cells += [""] * (right - len(cells))
                cells[left - 1 : right] = [value] * (right - left + 1)
    if filled:
        account.note(f"filled {counted(filled, 'range')} of merged cells")
    return rows


def _account_of(firsts: dict[Any, list[Row]], chosen: Any) -> Account:
    """The sheet that is used, and all others that hold anything."""
    account = Account(used=[Item("sheet", chosen.title)])
    for sheet, rows in firsts.items():
        if rows and sheet is not chosen:
            account.find(item := Item("sheet", sheet.title))
            has_table = any(len(cells) > 1 and any(map(is_number, cells)) for _, cells in rows)
            if has_table and sheet.sheet_state == "visible":
                account.spare_sheets.append(item)
    return account


def _named(sheets: list[Any], wanted: str | int) -> Any:
    titles = [sheet.title for sheet in sheets]
    folded, name = [title.strip().casefold() for title in titles], str(wanted).strip().casefold()
    if name in folded:
        return sheets[folded.index(name)]
    if name.isdecimal() and 1 <= int(name) <= len(sheets):
        return sheets[int(name) - 1]
    raise InputError(f"there is no such sheet as {wanted!r}; {suggestion(wanted, titles)}")


def _likeliest(firsts: dict[Any, list[Row]], account: Account, suits: Suits | None) -> Any:
    filled = [sheet for sheet, rows in firsts.items() if rows and sheet.sheet_state == "visible"]
    if not filled:
        raise InputError("there are no rows on any visible sheet; `sheet` can choose a hidden one")
    fitting = [
        sheet
        for sheet in filled
        if suits
        and suits(
            sheet.title, Table([(line, [*cells]) for line, cells in firsts[sheet]], Account())
        )
    ]
    chosen, *others = fitting or filled
    for other in others:
        effect = f"took the sheet {chosen.title!r}, not {other.title!r}"
        remedy = f'"#{other.title}" after the path chooses that'
        account.note(Concern.of(Item("sheet", other.title), effect, remedy))
    return chosen
