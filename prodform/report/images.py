"""A result's figures, in the form in which the page shows them."""

import base64
from pathlib import Path

from matplotlib.figure import Figure

from prodform.presenting.record import Record
from prodform.report import figures, style, tooltips
from prodform.report.image import Image


def image_of(record: Record, title: str, folder: Path | None = None) -> Image:
    """Draw the figure with this title. With a folder, save it there as files too."""
    figure, tips = figures.single(record, title)
    with style.styled():
        data = base64.b64encode(style.svg(figure)).decode()
    stem = title.lower().replace(" ", "-")
    box = "0 0 {:g} {:g}".format(*72 * figure.get_size_inches())
    wide = figure.get_figwidth() > figures.SIZE[0]
    image = Image(title, stem, data, wide, box, tooltips.in_points(figure.axes[0], tips))
    if folder:
        style.save(figure, folder / stem)
    return image


def images_of(record: Record, folder: Path | None = None) -> list[Image]:
    """Draw all of its figures."""
    return [image_of(record, title, folder) for title in figures.declared(record)]


def warm_up() -> None:
    """Have matplotlib load the fonts and modules that it leaves until its first figure."""
    with style.styled():
        figure = Figure()
        figure.add_subplot(xticks=[], yticks=[], xlabel="r")
        style.svg(figure)
