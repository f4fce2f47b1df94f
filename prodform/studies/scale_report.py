"""What a scaling study shows: its tables, its figures and its page."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from prodform.base.files import write_csv, write_text
from prodform.presenting.wording import in_a_table
from prodform.studies.fits import exponent_in_words, setting_in_words
from prodform.studies.scale_cell import NETWORK_TIMES, TITLES

if TYPE_CHECKING:
    from prodform.studies.scale import Study

Table = tuple[list[str], list[list[str]]]  # headings and rows


def _numbers(sizes: Sequence[int]) -> str:
    return "; ".join(f"{size:,}" for size in sizes) or "–"


def table_of_runs(study: "Study") -> Table:
    """Return the columns that a reader wants first, without those that no run has."""
    varied = [key for key in study.series[0][0] if key != "shards"]
    headings = {key: key for key in ["agents", *varied, "seed", "shards", "status", "epochs"]}
    headings |= TITLES | {"within_by": "truth by", "final_error": "error"}
    shown = [key for key in headings if any(row[key] is not None for row in study.rows)]
    rows = [[in_a_table(row[key]) for key in shown] for row in study.rows]
    return [headings[key] for key in shown], rows


def table_of_fits(study: "Study") -> Table:
    """Return each exponent, with the sizes that it rests on."""
    rows = [
        [
            TITLES[fit["column"]],
            setting_in_words(fit["setting"]) or "–",
            exponent_in_words(fit),
            _numbers(fit["sizes"]),
            _numbers(fit["left_out"]),
        ]
        for fit in study.fits
    ]
    return ["power law of", "setting", "exponent ± 95%", "over sizes", "left out"], rows


def write(study: "Study", title: str, folder: Path) -> None:
    """Write fits.csv, the figures, and report.html."""
    from prodform.report import page, style
    from prodform.studies.scale_figure import figure_of

    keys = list(dict.fromkeys(key for setting, _ in study.series for key in setting))
    fits = [
        [fit["column"], *map(fit["setting"].get, keys), fit["exponent"], fit["ci95"]]
        + [" ".join(map(str, fit[sizes])) for sizes in ("sizes", "left_out")]
        for fit in study.fits
    ]
    write_csv(folder / "fits.csv", ["column", *keys, "exponent", "ci95", "sizes", "left_out"], fits)

    measured = [column for column in TITLES if any(row[column] for row in study.rows)]
    sheets = {name: [name] for name in NETWORK_TIMES if name in measured} | {"scale": measured}
    for stem, columns in sheets.items():
        figure = figure_of(columns, study.series, study.fits, study.clock_name)
        style.save(figure, folder / stem, ("svg", "png", "pdf"))
    text = page.TEMPLATES.get_template("scale.html").render(
        title=title,
        cautions=study.cautions,
        picture=base64.b64encode((folder / "scale.svg").read_bytes()).decode(),
        tables={"Fits": table_of_fits(study), "Runs": table_of_runs(study)},
    )
    write_text(folder / page.REPORT, text)
