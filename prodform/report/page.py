"""report.html: one file that needs no network."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from prodform.base.files import write_text
from prodform.report import verdict
from prodform.results.record import Record

REPORT = "report.html"
_MOST_ROWS, _NOTEBOOK_ROWS, _LONGEST_NAME, _LONGEST_SCENARIO = 4000, 12, 200, 20_000


def _render(template: str, record: Record, rows: int, **more: Any) -> str:
    columns = verdict.telling_columns(record)
    agents = record.worst_first()[:rows] if len(record.names) > rows else range(len(record.names))
    table = [
        (
            record.names[agent][:_LONGEST_NAME],
            [(float(value := record.columns[c][agent]), verdict.cell(c, value)) for c in columns],
        )
        for agent in agents
    ]
    environment = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)
    return environment.get_template(template).render(
        summary=record.summary,
        headline=verdict.headline(record),
        facts=verdict.facts(record),
        headings=[verdict.HEADINGS.get(column, column) for column in columns],
        table=table,
        agents=len(record.names),
        **more,
    )


def notebook_view(record: Record) -> str:
    return _render("notebook.html", record, _NOTEBOOK_ROWS)


def write_report(record: Record, folder: Path, figure_files: bool = False) -> None:
    from prodform.report import figures, style

    images, scenario = [], record.scenario()
    for title, draw in figures.drawers(record).items():
        figure, stem = figures.single(record, draw), title.lower().replace(" ", "-")
        with style.styled():
            images.append((title, stem, base64.b64encode(style.svg(figure)).decode()))
        if figure_files:
            style.save(figure, folder / stem)
    page = _render(
        "report.html",
        record,
        _MOST_ROWS,
        advice=verdict.advice(record),
        images=images,
        scenario=scenario[:_LONGEST_SCENARIO],
        scenario_cut=len(scenario) > _LONGEST_SCENARIO,
    )
    write_text(folder / REPORT, page)
