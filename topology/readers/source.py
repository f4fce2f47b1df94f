"""A file as a scenario names it: a path, or a workbook's path with a sheet after a #."""

import os
import re
from pathlib import Path
from typing import NamedTuple, Self

from prodform.errors import bad_value
from prodform.topology.readers.text import read_bytes

_WITH_SHEET = re.compile(r"(?is)(.*?\.xls[xm])#(.+)")


class Source(NamedTuple):
    """A file, and the sheet that was asked for, if any."""

    path: str
    sheet: str | int | None = None

    @classmethod
    def named(cls, text: str, sheet: str | int | None = None) -> Self:
        """Return the source that this text names. `sheet` is the value of `network.sheet`."""
        parts = _WITH_SHEET.fullmatch(text)
        if parts is None or os.path.exists(text):
            return cls(text, sheet)
        if sheet is not None:
            raise bad_value("network.sheet", sheet, "the path names a sheet too; drop one of them")
        return cls(parts[1], parts[2])

    def read(self) -> bytes:
        """Return the file's bytes, unpacked if it is compressed."""
        return read_bytes(Path(self.path))
