"""The look that all figures share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from prodform.base.files import replacing
from prodform.errors import printable

INK, ACCENT, MUTED = "#1f5fa8", "#c8401f", "#8a919c"
_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.formatter.limits": (-3, 5),
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "prodform",
    "savefig.dpi": 150,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has more fonts
        yield


def label(name: object, longest: int = 18) -> str:
    """A user's text, short, and never read as mathematics or as a hidden legend entry."""
    text = printable(str(name))
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return (" " * text.startswith("_")) + text.replace("$", r"\$")


def svg(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="svg", metadata={"Date": None})
    return stream.getvalue()


def save(figure: Figure, stem: Path, kinds: tuple[str, ...] = ("svg", "png")) -> None:
    for kind in kinds:
        with replacing(stem.with_suffix(f".{kind}")) as stream, styled():
            figure.savefig(stream, format=kind)
