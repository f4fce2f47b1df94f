"""The cells of a study: a setting with a seed. Each is saved as it ends, and a rerun skips it."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from prodform.base.files import write_text
from prodform.config.draft import Plugins
from prodform.errors import InputError, bad_value, counted
from prodform.results.folder import claimed
from prodform.runtime.jobs import on_ray
from prodform.runtime.placement import Placement
from prodform.studies.task import Row, failure

Grid = Mapping[str, Sequence[Any]]
_MOST_WARNINGS = 6


class Job(NamedTuple):
    """The work of one cell."""

    setting: Row
    seed: int
    work: Callable[[], Row] | InputError  # or why it was refused
    plugins: Plugins = Plugins()
    identity: Callable[[], object] = tuple  # all that its outcome depends on, as plain data

    def path(self, folder: Path | None) -> Path | None:
        """Return the file in which this cell is saved, or None if it is not to be.

        Nobody can tell that a user's code is as it was, so a cell that has any is not saved.
        """
        if folder is None or isinstance(self.work, InputError) or self.plugins.code():
            return None
        text = json.dumps(self.identity())
        return folder / "cells" / f"{hashlib.sha256(text.encode()).hexdigest()[:20]}.json"


def settings_of(grid: Grid, seeds: int) -> list[Row]:
    """Return every combination of the grid's values. Refuse seeds that are not a count."""
    if type(seeds) is not int or seeds < 1:
        raise bad_value("seeds", seeds, "give a whole number from 1")
    if "seed" in grid:
        raise InputError(
            "a sweep counts its seeds up from the scenario's; vary their number instead"
        )
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


@contextmanager
def folder_of_cells(folder: Path | None) -> Iterator[None]:
    """Claim a folder that is new, or that an earlier study left."""
    if folder is None:
        yield
        return
    with claimed(folder, may_hold_files=(folder / "cells").is_dir()):
        (folder / "cells").mkdir(exist_ok=True)
        yield


def _saved(job: Job, path: Path | None) -> Row | None:
    if isinstance(job.work, InputError):
        return failure(job.work)
    with suppress(OSError, ValueError, KeyError, TypeError):
        return dict(json.loads(path.read_bytes())["outcome"]) if path else None
    return None


class Cells:
    """Jobs, and the outcomes of those that are done."""

    def __init__(self, jobs: list[Job], folder: Path | None) -> None:
        self._jobs, self._paths = jobs, [job.path(folder) for job in jobs]
        saved = enumerate(map(_saved, jobs, self._paths))
        self.done = {number: outcome for number, outcome in saved if outcome}
        self.skipped = sum(outcome["status"] != "failed" for outcome in self.done.values())

    def complete(self, placement: Placement, tell: Callable[[str], object]) -> Iterator[int]:
        """Do the rest, in turn or one per core, and yield the number of each once it is saved."""
        for number, outcome in self._outcomes(placement, tell):
            self.done[number], job = outcome, self._jobs[number]
            if outcome["status"] != "failed" and (path := self._paths[number]):
                saved = {"format": 1, "setting": job.setting, "seed": job.seed, "outcome": outcome}
                write_text(path, json.dumps(saved))
            yield number

    def _outcomes(
        self, placement: Placement, tell: Callable[[str], object]
    ) -> Iterator[tuple[int, Row]]:
        waiting = {
            number: job.work
            for number, job in enumerate(self._jobs)
            if number not in self.done and callable(job.work)
        }
        if placement.actors == "none" or not waiting:
            yield from ((number, work()) for number, work in waiting.items())
            return
        code = [getattr(job.plugins, name) for job in self._jobs for name in job.plugins.code()]
        for number, answer in on_ray(waiting, placement, tell, "cell", code):
            yield number, failure(answer) if isinstance(answer, Exception) else answer


def warnings_of(outcomes: Sequence[Row]) -> Iterator[str]:
    """Yield the first few warnings that these cells gave, and how many did not converge."""
    notes = list(dict.fromkeys(note for cell in outcomes for note in cell.get("warnings", ())))
    yield from notes[:_MOST_WARNINGS]
    if more := len(notes[_MOST_WARNINGS:]):
        yield f"the cells gave {counted(more, 'further warning')}"
    if unmet := sum(cell["status"] == "not-converged" for cell in outcomes):
        yield f"{counted(unmet, 'cell')} did not converge"
