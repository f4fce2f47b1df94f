"""What the user says of a file, where its content cannot tell."""

from collections.abc import Mapping
from typing import NamedTuple


class Hints(NamedTuple):
    """The scenario keys of the same names."""

    columns: Mapping[str, str | int] = {}  # by role: a heading, or a number from 1
    file_format: str | None = None
    threshold: float | None = None
    sheet: str | int | None = None
