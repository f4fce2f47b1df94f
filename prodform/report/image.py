"""A drawn figure. It is apart from `images.py`, so that it can be received without matplotlib."""

from typing import NamedTuple


class Image(NamedTuple):
    """One figure of the page."""

    title: str
    stem: str  # of its files
    data: str  # SVG, in base 64
    wide: bool
    box: str  # its viewBox
    tooltips: list[tuple[str, str]]  # a path over it, and the text for pointing at that
