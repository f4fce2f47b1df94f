"""report.html: one file that needs no network."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from prodform.base.files import write_text
from prodform.presenting.record import Record
from prodform.presenting.tables import agent_table
from prodform.report import conclusions
from prodform.report.image import Image

REPORT = "report.html"
_MOST_ROWS, _NOTEBOOK_ROWS, _LONGEST_SCENARIO = 4000, 12, 20_000
TEMPLATES = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)


def _render(template: str, record: Record, rows: int, **more: Any) -> str:
    tables = [agent_table(record, rows), *record.presenter.tables(record)]
    return TEMPLATES.get_template(template).render(
        summary=record.summary,
        headline=conclusions.headline(record),
        answers=conclusions.answers(record),
        facts=conclusions.facts(record),
        tables=tables,
        most_rows=rows,
        agents=len(record.names),
        **more,
    )


def notebook_view(record: Record) -> str:
    """Return the HTML that a notebook shows for a result."""
    return _render("notebook.html", record, _NOTEBOOK_ROWS)


def write_report(record: Record, folder: Path, images: Iterable[Image]) -> None:
    """Write report.html into the folder."""
    scenario = record.scenario()
    page = _render(
        "report.html",
        record,
        _MOST_ROWS,
        advice=conclusions.advice(record, Path()),
        images=images,
        scenario=scenario[:_LONGEST_SCENARIO],
        scenario_cut=len(scenario) > _LONGEST_SCENARIO,
    )
    write_text(folder / REPORT, page)
