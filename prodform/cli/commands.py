"""One function per command. Each returns the exit status."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from prodform import tasks
from prodform.analysis.check import findings, in_words
from prodform.base.notes import written
from prodform.cli import terminal
from prodform.cli.stopping import stoppable
from prodform.config.assembly import build, planned_ahead
from prodform.config.draft import Draft, open_draft, parse_value
from prodform.config.scenario import Scenario
from prodform.errors import InputError, listing, suggestion
from prodform.presenting import wording
from prodform.presenting.record import Record
from prodform.report import conclusions
from prodform.results import folder
from prodform.results.agent_lines import json_lines
from prodform.runtime import checkpoint
from prodform.runtime.placement import Placement
from prodform.scenarios import shipped

NOT_CONVERGED = 3


def draft_of(options: Namespace) -> Draft:
    """Return the scenario that the options name, with their overrides."""
    values = {key: parse_value(text) for key, text in options.set}
    if options.seed is not None:
        values["seed"] = options.seed
    if getattr(options, "engine", None):
        values["medium.engine"] = options.engine
    return open_draft(options.scenario).with_values(values)


def tell(*notes: str) -> None:
    """Print notes and warnings."""
    terminal.remark(*map(written, notes))


def _scenario(options: Namespace) -> Scenario:
    scenario = planned_ahead(build(draft_of(options)))
    tell(*scenario.notes)
    return scenario


def present(record: Record, options: Namespace) -> int:
    """Print a result, and return the exit status that it calls for."""
    if options.json:
        sys.stdout.writelines(json_lines(record))
        if record.summary["status"] == "not-converged":
            terminal.remark(conclusions.headline(record))
    else:
        terminal.print_summary(record)
    return NOT_CONVERGED if record.summary["status"] == "not-converged" else 0


def run(options: Namespace) -> int:
    """Tune the rates online."""
    placement = Placement(options.actors or "auto", options.shards, options.address)
    if options.resume_or_start and options.out is None:
        raise InputError("--resume-or-start needs the run's folder; give --out")
    resume = options.resume or (options.resume_or_start and checkpoint.is_in(options.out))
    tasks.require_solvable(scenario := _scenario(options), options.force or resume)
    out = options.out or (None if resume else folder.new_folder(scenario.title))
    try:
        progress = terminal.progress_display(scenario.stop.seconds, scenario.engine.clock_name)
        with stoppable(), progress as watch:
            record = tasks.tune(scenario, placement, out, resume, watch, tell)
    except KeyboardInterrupt:
        more = "" if options.resume_or_start else f" with --out {out} --resume"
        terminal.remark(f"To go on, repeat the command{more}")
        raise
    return present(record, options)


def simulate(options: Namespace) -> int:
    """Measure at fixed rates."""
    actors: Any = options.actors or ("auto" if options.address else "none")
    placement, scenario = (
        Placement(actors, options.shards, options.address),
        build(draft_of(options)),
    )
    scenario, r = tasks.taken_from(scenario, options.rates) if options.rates else (scenario, None)
    tell(*scenario.notes)
    with terminal.progress_display(None, scenario.engine.clock_name) as watch:
        record = tasks.measure(scenario, options.time, r, placement, options.out, watch, tell)
    return present(record, options)


def solve(options: Namespace) -> int:
    """Calculate the optimum, or the capacities."""
    scenario = _scenario(options)
    if not options.fixed:
        tasks.require_solvable(scenario, options.force)
    record = tasks.calculate(
        scenario, options.fixed, options.method, options.out, tell, resume=options.resume
    )
    return present(record, options)


def check(options: Namespace) -> int:
    """Show what was read, and whether it is feasible."""
    scenario = planned_ahead(build(draft_of(options)))
    found = findings(scenario, with_topology=options.json)
    if options.json:
        terminal.remark(*found["notes"])
        terminal.print_json(found)
    else:
        terminal.say(*in_words(scenario, found))
    return 2 if found["feasible"] is False else 0


def _text(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return listing(value, 4) or "–"
    return wording.in_a_table(value)


def _announce(row: dict[str, Any]) -> None:
    terminal.remark(", ".join(f"{key} {_text(value)}" for key, value in list(row.items())[:9]))


def _print_rows(rows: list[dict[str, Any]], headings: dict[str, str]) -> None:
    cells = ([_text(row[key]) for key in headings] for row in rows)
    terminal.print_table(list(headings.values()), cells)


def _study_folder(options: Namespace) -> Path:
    given: Path | None = options.out
    return given or folder.new_folder(f"{Path(options.scenario).stem}-{options.command}")


def scale(options: Namespace) -> int:
    """Run a scenario at growing sizes."""
    from prodform.studies import scale, scale_report

    design = scale.Design(
        options.sizes, options.shards or [None], _grid(options), options.seeds, options.side_by_side
    )
    placement = Placement(options.actors or "auto", None, options.address)
    study = scale.scale(
        draft_of(options), design, placement, options.force, lambda: _study_folder(options),
        _announce, tell,
    )  # fmt: skip
    if options.json:
        terminal.print_json(study.document())
    else:
        terminal.print_table(*scale_report.table_of_runs(study))
        if study.fits:
            terminal.say("")
            terminal.print_table(*scale_report.table_of_fits(study))
        skipped = f"; {study.skipped} finished cells were skipped" if study.skipped else ""
        terminal.say("", f"Results: {study.folder} (report.html, scale.csv, scale.pdf){skipped}")
    return 2 if study.refused else int(any(row["status"] == "failed" for row in study.rows))


def _grid(options: Namespace) -> dict[str, list[Any]]:
    grid = {key: _values(text) for key, text in options.vary}
    if len(grid) < len(options.vary):
        raise InputError("--vary names a key twice; give all its values at once")
    return grid


def _values(text: str) -> list[Any]:
    """Commas inside brackets or quotes belong to one value."""
    values = parse_value(f"[{text}]")
    if isinstance(values, list) and values:
        return values
    return [parse_value(item.strip()) for item in text.split(",")]


def sweep(options: Namespace) -> int:
    """Do a task for a grid of settings."""
    from prodform.studies.sweep import sweep
    from prodform.studies.task import Task

    grid = _grid(options)
    task = Task.checked(options.task, options.time, options.fixed, options.method)
    placement = task.placement(options.actors, options.address)
    found = sweep(
        draft_of(options), grid, task, options.seeds, placement,
        options.force, lambda: _study_folder(options), _announce, tell,
    )  # fmt: skip
    failed = any(row["failed"] for row in found.rows)
    if options.json:
        terminal.print_json(found.document())
    else:
        costs = ["converged", "time", "seconds", "error"] if task.name == "run" else []
        failures = ["failed"] if failed else []
        headings = {key: key for key in [*grid, *failures, *costs]}
        for metric in found.outcomes:
            headings[metric] = metric.replace("_", " ")
            headings |= (
                {f"{metric}_ci95": "± 95%"} if not costs and found.rows[0]["runs"] > 1 else {}
            )
        if "cut_off" in found.rows[0]:
            headings["cut_off"] = "cut off"
        _print_rows(found.rows, headings)
        skipped = f"; {found.skipped} finished cells were skipped" if found.skipped else ""
        terminal.say("", f"Results: {found.folder} (sweep.csv, agents.csv, and plots){skipped}")
    return 2 if any(cell.get("refused") for cell in found.cells) else int(failed)


def report(options: Namespace) -> int:
    """Write a result's report again."""
    from prodform.report.images import images_of
    from prodform.report.page import REPORT, write_report

    record = folder.restore(options.folder)
    assert record.folder is not None
    with folder.claimed(record.folder, may_hold_files=True):
        images = images_of(record, record.folder if options.figures else None)
        write_report(record, record.folder, images)
    if options.json:
        terminal.print_json({"report": str(record.folder / REPORT)})
    else:
        terminal.say(f"Wrote {record.folder / REPORT}")
    return 0


def scenarios(options: Namespace) -> int:
    """List the shipped scenarios, or print one."""
    texts = {name: path.read_text("utf-8") for name, path in shipped().items()}
    if options.name is not None and options.name not in texts:
        raise InputError(
            f"no shipped scenario is called {options.name!r}; {suggestion(options.name, texts)}"
        )
    about = {name: text.partition("\n")[0].removeprefix("# ") for name, text in texts.items()}
    if options.json and options.name:
        terminal.print_json({"name": options.name, "toml": texts[options.name]})
    elif options.json:
        terminal.print_json({"scenarios": [{"name": n, "shows": s} for n, s in about.items()]})
    elif options.name:
        print(texts[options.name], end="")
    else:
        terminal.say(*(f"{name:<14}{shows}" for name, shows in about.items()))
    return 0
