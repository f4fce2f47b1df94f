"""The look that all figures share."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from prodform.base.files import replacing
from prodform.errors import printable

INK, ACCENT, MUTED = "#1f5fa8", "#c8401f", "#8a919c"
COLOURS = INK, ACCENT, "#1b7f4b", "#8a4fb0", "#c98a00", "#333333", "#1a9bb0", "#c2508f"
MOST_VECTORS = 1500  # dots or lines; more of them are drawn as pixels, to keep a page small
_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.formatter.limits": (-3, 5),
    "legend.frameon": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "prodform",
    "savefig.dpi": 150,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the shared look."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has more fonts
        yield


def label(name: object, longest: int = 18) -> str:
    """Return a user's text, short, and safe from being read as mathematics or as hidden."""
    text = printable(str(name))
    if len(text) > longest:  # names often differ only at one end
        text = f"{text[: longest // 2]}…{text[-((longest - 1) // 2) :]}"
    return (" " * text.startswith("_")) + text.replace("$", r"\$")


def plain_ticks(*axis: Axis) -> None:
    """Write 0.1, 3 and 20k, and not 100m, 3×10⁰ and 2×10⁴."""
    thousands = EngFormatter(sep="")

    def text(value: float, place: float) -> str:
        return f"{value:g}" if abs(value) < 1 else thousands.format_eng(value)

    for each in axis:
        each.set_major_formatter(text)
        each.set_minor_formatter("")


def name_ticks(axes: Axes, names: Sequence[str]) -> None:
    """Name the places along the x axis, aslant if they are crowded."""
    crowded = len(names) * max(map(len, names)) > 50
    labels, side = [label(name, 14) for name in names], "right" if crowded else "center"
    axes.set_xticks(range(len(names)), labels, rotation=40 * crowded, ha=side)


def make_room(axes: Axes, height: float | None = None, **margins: float) -> None:
    """Set the figure's height and margins, unless it lays itself out."""
    figure = axes.get_figure(root=True)
    if figure is not None and figure.get_layout_engine() is None:
        figure.set_figheight(height or figure.get_figheight())
        figure.subplots_adjust(**margins)


def svg(figure: Figure) -> bytes:
    """Return the figure as SVG, without a date, so that a result always gives the same bytes."""
    stream = io.BytesIO()
    figure.savefig(stream, format="svg", metadata={"Date": None})
    return stream.getvalue()


def save(figure: Figure, stem: Path, kinds: tuple[str, ...] = ("svg", "png")) -> None:
    """Write the figure as a file of each of these kinds."""
    for kind in kinds:
        with replacing(stem.with_suffix(f".{kind}")) as stream, styled():
            figure.savefig(stream, format=kind)
        figure.set_layout_engine("none")  # once is enough
