"""A grid of settings × seeds."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from prodform import tasks
from prodform.base.files import write_csv
from prodform.base.notes import Caution
from prodform.config.assembly import build
from prodform.config.draft import Draft
from prodform.config.identity import identity
from prodform.config.scenario import Scenario
from prodform.errors import InputError, counted
from prodform.presenting.outcomes import Panel
from prodform.presenting.presenter import Presenter
from prodform.runtime.placement import Placement
from prodform.studies import failures
from prodform.studies.cells import Cells, Grid, Job, folder_of_cells, settings_of, warnings_of
from prodform.studies.rules import KEY, Rules, with_setting
from prodform.studies.task import COSTS, Row, Task, outcome_of


class Cell(NamedTuple):
    """One setting with one seed, or the reason why it was refused."""

    setting: Row
    seed: int
    scenario: Scenario | InputError

    def job(self, task: Task) -> Job:
        """Return the work of doing this task."""
        if isinstance(scenario := self.scenario, InputError):
            return Job(self.setting, self.seed, scenario)
        work, named = partial(outcome_of, scenario, task), partial(_identity, scenario, task)
        return Job(self.setting, self.seed, work, scenario.plugins, named)


def _identity(scenario: Scenario, task: Task) -> object:
    stop = scenario.stop  # cells that were stored without `absolute` keep their names
    described: list[object] = [identity(scenario), stop if stop.absolute else stop[:4]]
    if task != Task():
        described.append(task if task.traced else task[:4])  # and so do those without that
    return described


class Sweep(NamedTuple):
    """What a sweep found."""

    rows: list[Row]  # one per setting
    cells: list[Row]  # one per setting and seed
    agents: list[Row]  # for each cell, its agents' columns
    outcomes: list[str]  # the keys of a row that are figures of the network
    panels: list[Panel]  # that could show them
    skipped: int
    folder: Path | None

    def document(self) -> Row:
        """Return what `--json` prints."""
        found = {"rows": self.rows, "cells": self.cells, "skipped": self.skipped}
        return {"format": 1, **found, "folder": str(self.folder)}

    def agent_table(self, keys: list[str]) -> tuple[list[str], Iterator[list[Any]]]:
        """Return the headings, and a row per setting, seed and agent."""
        fields = list(
            dict.fromkeys(["name", *(field for columns in self.agents for field in columns)])
        )
        rows = (
            [
                *(cell[key] for key in keys),
                cell["seed"],
                *(columns[f][k] if f in columns else None for f in fields),
            ]
            for cell, columns in zip(self.cells, self.agents, strict=True)
            for k in range(len(columns.get("name", ())))
        )
        return [*keys, "seed", *fields], rows


def _cells(
    draft: Draft, grid: Grid, rules: Rules, task: Task, seeds: int, force: bool
) -> list[Cell]:
    cells = []
    for setting in settings_of(grid, seeds):
        try:
            scenario = build(with_setting(draft, setting, rules))
            if task.optimises:
                tasks.require_solvable(scenario, force)
        except InputError as error:
            cells += [Cell(setting, seed, error) for seed in range(1, seeds + 1)]
            continue
        for seed in range(scenario.physics.seed, scenario.physics.seed + seeds):
            physics = replace(scenario.physics, seed=seed)
            cells.append(Cell(setting, seed, replace(scenario, physics=physics)))
    if all(isinstance(cell.scenario, InputError) for cell in cells):
        raise InputError(str(cells[0].scenario))
    return cells


def _presenters_of(cells: list[Cell]) -> list[Presenter]:
    """Return all presenters that the results of these cells could have.

    The results of saved cells are not at hand, so the scenarios are asked.
    """
    scenarios = (cell.scenario for cell in cells if isinstance(cell.scenario, Scenario))
    named = {each.name: each for scenario in scenarios for each in scenario.kind.presenters}
    return list(named.values())


def _mean_and_interval(metric: str, runs: list[Row]) -> Row:
    from scipy.special import stdtrit

    values = np.array([run[metric] for run in runs if run.get(metric) is not None], float)
    width = None
    if (count := len(values)) > 1:
        width = float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / count**0.5)
    return {metric: float(values.mean()) if count else None, f"{metric}_ci95": width}


def _summarise(setting: Row, runs: list[Row], outcomes: list[str]) -> Row:
    row = setting | {"runs": len(runs), "failed": sum(run["status"] == "failed" for run in runs)}
    row["converged"] = sum(run["status"] == "converged" for run in runs)
    for metric in COSTS:
        row |= _mean_and_interval(metric, runs)
    row["message"] = next((run["message"] for run in runs if "message" in run), None)
    for metric in outcomes:
        endless = any(run.get(metric, 0) is None for run in runs)  # the other seeds would flatter
        row |= _mean_and_interval(metric, [] if endless else runs)
    return row


def _cautions(found: Sweep, keys: list[str], task: Task) -> Iterator[str]:
    for row in (row for row in found.rows if row["failed"]):
        yield f"failed{''.join(f', {key} = {row[key]}' for key in keys)}: {row['message']}"
    yield from warnings_of(found.cells)
    if rough := sum(cell.get("exact") is False for cell in found.cells) * (task.name == "solve"):
        yield f"{counted(rough, 'cell')} had no exact method, and took an approximate one"
    blind = sum(cell["status"] != "failed" and "true_error" not in cell for cell in found.cells)
    if blind and task.traced:
        yield f"{counted(blind, 'cell')} had no cheap exact method, so no true error is given there"
    pairs = zip(found.cells, found.agents, strict=True)
    if bare := sum(cell["status"] != "failed" and not agents for cell, agents in pairs):
        yield f"{counted(bare, 'earlier cell')} kept no agents; sweep into a new folder for those"


def _ranked_key(rows: list[Row], grid: Grid) -> str | None:
    """Return the key of the failures, if the sweep varies one and has losses to rank them by."""
    return failures.key_in(grid) if "blocking" in rows[0] else None


def _ranked(found: Sweep, seeds: int) -> Sweep:
    """Put the failures that lose most calls first, and name the classes that each cuts off."""
    order = failures.ranking(found.rows)
    rows = [found.rows[k] | {"cut_off": found.cells[k * seeds].get("cut_off", [])} for k in order]
    places = [k * seeds + seed for k in order for seed in range(seeds)]
    cells, agents = (
        [per_cell[place] for place in places] for per_cell in (found.cells, found.agents)
    )
    return found._replace(rows=rows, cells=cells, agents=agents)


def _cut_off_as_text(row: Row) -> Row:
    return {"cut_off": "; ".join(row["cut_off"])} if "cut_off" in row else {}


def _store(found: Sweep, grid: Grid, task: Task, folder: Path) -> None:
    from prodform.studies.sweep_figures import draw

    rows = found.rows
    table = [[*{**row, **_cut_off_as_text(row)}.values()] for row in rows]
    write_csv(folder / "sweep.csv", list(rows[0]), table)
    write_csv(folder / "agents.csv", *found.agent_table(list(grid)))
    if failed := _ranked_key(rows, grid):
        failures.draw_failures(rows, list(grid), failed, folder)
    else:
        draw(rows, found.cells, grid, task, found.panels, folder)


def _store_errors(cells: list[Cell], curves: list[Any], folder: Path) -> None:
    from prodform.studies.error_figure import Curve, draw_errors

    series: dict[str, list[Curve]] = {}
    rows, clocks = [], set()
    columns = ["time", "true_error", "messages"][: max(len(curve or ()) for curve in curves)]
    for (setting, seed, scenario), kept in zip(cells, curves, strict=True):
        if kept and isinstance(scenario, Scenario):
            curve = Curve(kept[0], kept[1], kept[2] if kept[2:] else [0] * len(kept[0]))
            others = (f"{key.rpartition('.')[2]} = {v}" for key, v in setting.items() if key != KEY)
            series.setdefault(", ".join([setting[KEY], *others]), []).append(curve)
            points = zip(*curve[: len(columns)], strict=True)
            rows += [[*setting.values(), seed, *point] for point in points]
            clocks.add(scenario.engine.clock_name)
    write_csv(folder / "errors.csv", [*cells[0].setting, "seed", *columns], rows)
    draw_errors(series, ", or ".join(sorted(clocks)), folder)


def sweep(
    draft: Draft, grid: Grid, task: Task, seeds: int | None, placement: Placement, force: bool,
    out: Callable[[], Path | None], announce: Callable[[Row], None], tell: tasks.Teller,
    rules: Rules | None = None,
) -> Sweep:  # fmt: skip
    """Do the task for each setting and seed. `rules` has those that the grid names, if any."""
    grid = failures.with_each_link(draft, grid)
    task = task._replace(traced=bool(rules))
    seeds = (1 if task.name == "solve" else 3) if seeds is None else seeds
    cells, folder = _cells(draft, grid, rules or {}, task, seeds, force), out()
    with folder_of_cells(folder):
        work = Cells([cell.job(task) for cell in cells], folder)
        done, skipped = work.done, work.skipped
        for number in work.complete(placement, tell):
            setting, seed, _ = cells[number]
            announce(setting | {"seed": seed, "status": done[number]["status"]})
        agents = [done[i].pop("agents", {}) for i in range(len(cells))]
        curves = [done[i].pop("curve", None) for i in range(len(cells))]
        runs = [cell.setting | {"seed": cell.seed} | done[i] for i, cell in enumerate(cells)]
        presenters = _presenters_of(cells)
        declared = dict.fromkeys(name for each in presenters for name in each.outcomes)
        outcomes = [name for name in [*declared, "true_error"] if any(name in run for run in runs)]
        panels = {panel.stem: panel for each in presenters for panel in each.panels}
        rows = [
            _summarise(cells[i].setting, runs[i : i + seeds], outcomes)
            for i in range(0, len(runs), seeds)
        ]
        found = Sweep(rows, runs, agents, outcomes, list(panels.values()), skipped, folder)
        if _ranked_key(rows, grid):
            found = _ranked(found, seeds)
        if folder:
            _store(found, grid, task, folder)
            if any(curves):
                _store_errors(cells, curves, folder)
    for caution in _cautions(found, list(grid), task):
        tell(Caution(caution))
    return found
