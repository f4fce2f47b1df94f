"""A grid of settings × seeds. Each cell is saved as it ends, and a rerun skips those."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from prodform import tasks
from prodform.base.files import write_csv, write_text
from prodform.config.draft import Draft
from prodform.config.identity import identity
from prodform.config.scenario import Scenario, build
from prodform.errors import InputError
from prodform.results.folder import claimed
from prodform.runtime.placement import Placement
from prodform.studies.cells import Row, failure, outcomes_of

_METRICS = {
    "time": "network time",
    "seconds": "seconds",
    "error": "worst error",
    "epochs": "epochs",
}


class Cell(NamedTuple):
    """One setting with one seed, or the reason why it was refused."""

    setting: Row
    seed: int
    scenario: Scenario | InputError

    def path(self, folder: Path) -> Path:
        assert isinstance(self.scenario, Scenario)
        stop = self.scenario.stop  # cells that were stored without `absolute` keep their names
        described = json.dumps([identity(self.scenario), stop if stop.absolute else stop[:4]])
        return folder / "cells" / f"{hashlib.sha256(described.encode()).hexdigest()[:20]}.json"


def _cells(draft: Draft, grid: Mapping[str, Sequence[Any]], seeds: int, force: bool) -> list[Cell]:
    cells = []
    for values in product(*grid.values()):
        setting = dict(zip(grid, values, strict=True))
        try:
            scenario = build(draft.with_values(setting))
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


def _saved(cell: Cell, folder: Path) -> Row | None:
    if isinstance(cell.scenario, InputError):
        return failure(cell.scenario)
    with suppress(OSError, ValueError, KeyError, TypeError):
        return dict(json.loads(cell.path(folder).read_bytes())["outcome"])
    return None


def _summarise(setting: Row, runs: list[Row]) -> Row:
    from scipy.special import stdtrit

    done = [run for run in runs if run["status"] != "failed"]
    row = setting | {"runs": len(runs), "failed": len(runs) - len(done)}
    row["converged"] = sum(run["status"] == "converged" for run in runs)
    for metric in _METRICS:
        values = np.array([run[metric] for run in done], float)
        row[metric] = float(values.mean()) if done else None
        row[f"{metric}_ci95"] = None
        if (count := len(done)) > 1:
            row[f"{metric}_ci95"] = float(
                stdtrit(count - 1, 0.975) * values.std(ddof=1) / count**0.5
            )
    return row | {"message": next((run["message"] for run in runs if "message" in run), None)}


def _plot(rows: list[Row], keys: list[str], folder: Path) -> None:
    from matplotlib.figure import Figure

    from prodform.report import style

    names = [style.label(", ".join(str(row[key]) for key in keys), 40) for row in rows]
    with style.styled():
        figure = Figure((11, min(1.6 + 0.3 * len(rows), 40)), layout="constrained")
        figure.suptitle(f"{style.label(', '.join(keys), 90)}: mean and 95% interval over seeds")
        panels = figure.subplots(1, len(_METRICS), sharey=True)
        for axes, (metric, title) in zip(panels, _METRICS.items(), strict=True):
            mean, width = np.array([(row[metric], row[f"{metric}_ci95"]) for row in rows], float).T
            axes.errorbar(mean, range(len(rows)), xerr=width, fmt="o", color=style.INK, capsize=3)
            axes.set(xlabel=title, yticks=range(len(rows)), yticklabels=names)
            axes.set_ylim(len(rows) - 0.5, -0.5)
    style.save(figure, folder / "sweep")


def sweep(
    draft: Draft, grid: Mapping[str, Sequence[Any]], seeds: int, placement: Placement, force: bool,
    out: Callable[[], Path], announce: Callable[[Row], None], tell: tasks.Teller,
) -> Row:  # fmt: skip
    cells, folder = _cells(draft, grid, seeds, force), out()
    with claimed(folder, may_hold_files=(folder / "cells").is_dir()):
        (folder / "cells").mkdir(exist_ok=True)
        outcomes = {i: saved for i, cell in enumerate(cells) if (saved := _saved(cell, folder))}
        skipped = sum(outcome["status"] != "failed" for outcome in outcomes.values())
        jobs = {
            i: cell.scenario
            for i, cell in enumerate(cells)
            if i not in outcomes and isinstance(cell.scenario, Scenario)
        }
        for job, outcome in outcomes_of(jobs, placement, tell):
            outcomes[job], cell = outcome, cells[job]
            if outcome["status"] != "failed":
                saved = {
                    "format": 1,
                    "setting": cell.setting,
                    "seed": cell.seed,
                    "outcome": outcome,
                }
                write_text(cell.path(folder), json.dumps(saved))
            announce(cell.setting | {"seed": cell.seed, "status": outcome["status"]})
        runs = [cell.setting | {"seed": cell.seed} | outcomes[i] for i, cell in enumerate(cells)]
        rows = [
            _summarise(cells[i].setting, runs[i : i + seeds]) for i in range(0, len(runs), seeds)
        ]
        write_csv(folder / "sweep.csv", list(rows[0]), [list(row.values()) for row in rows])
        _plot(rows, list(grid), folder)
    return {"format": 1, "rows": rows, "cells": runs, "skipped": skipped, "folder": str(folder)}
