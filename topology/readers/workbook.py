"""The rows of one sheet of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from prodform.base.notes import Caution
from prodform.errors import InputError, bad_value, listing, suggestion
from prodform.topology.graph import name_of
from prodform.topology.readers.table import SAMPLE, Content, Row, Table
from prodform.topology.readers.text import decode, require_small

ZIP = b"PK\x03\x04"
Suits = Callable[[str, Table], bool]  # whether a sheet, by its title and rows, is the one wanted


def content_of(
    data: bytes, notes: list[str], sheet: str | int | None = None, suits: Suits | None = None
) -> Content:
    """Text, or the rows of a sheet."""
    if not data.startswith(ZIP):
        if sheet is not None:
            raise bad_value("network.sheet", sheet, "this file is not a workbook; remove it")
        return decode(data, notes)
    import openpyxl

    try:
        require_small(sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).filelist))
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = book.worksheets
            chosen = _likeliest(sheets, notes, suits) if sheet is None else _named(sheets, sheet)
            notes.append(f"read the sheet {chosen.title!r}")
            return list(_rows(chosen))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(f"this is not a readable .xlsx workbook ({error})") from None


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # writers misstate them
    for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        if any(texts := ["" if cell is None else name_of(cell).strip() for cell in cells]):
            yield line, texts


def _named(sheets: list[Any], wanted: str | int) -> Any:
    titles = [sheet.title for sheet in sheets]
    folded, name = [title.strip().casefold() for title in titles], str(wanted).strip().casefold()
    if name in folded:
        return sheets[folded.index(name)]
    if isinstance(wanted, int) and 1 <= wanted <= len(sheets):
        return sheets[wanted - 1]
    raise bad_value(
        "network.sheet", wanted, f"there is no such sheet; {suggestion(wanted, titles)}"
    )


def _likeliest(sheets: list[Any], notes: list[str], suits: Suits | None) -> Any:
    filled = [
        (sheet, rows)
        for sheet in sheets
        if sheet.sheet_state == "visible" and (rows := list(islice(_rows(sheet), SAMPLE)))
    ]
    if not filled:
        raise InputError("there are no rows on any visible sheet; `sheet` can choose a hidden one")
    fitting = [sheet for sheet, rows in filled if suits and suits(sheet.title, Table(rows, []))]
    chosen, *others = fitting or [sheet for sheet, _ in filled]
    if others:
        titles = listing([repr(sheet.title) for sheet in others])
        notes.append(Caution(f"took the sheet {chosen.title!r}, not {titles}; see `sheet`"))
    return chosen
