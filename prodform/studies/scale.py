"""One scenario at growing sizes, for a grid of settings and some seeds."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

from prodform import tasks
from prodform.base.files import write_csv
from prodform.base.notes import Caution
from prodform.config.assembly import build
from prodform.config.draft import Draft
from prodform.config.identity import with_digests_of_files
from prodform.errors import InputError, counted, listing
from prodform.runtime.connection import connected
from prodform.runtime.placement import Placement
from prodform.studies.arrival import MOST_SAMPLED
from prodform.studies.cells import Cells, Grid, Job, folder_of_cells, settings_of, warnings_of
from prodform.studies.fits import Series, by_size, exponent, fits_of, setting_in_words
from prodform.studies.scale_cell import FIELDS, NETWORK_TIMES, TITLES, outcome_at_size
from prodform.studies.sizes import at_size, keeps_its_graph
from prodform.studies.task import Row

_HERE = Placement("none")
_SET_BY_SIZES = "network.args.n", "network.part.n"


class Design(NamedTuple):
    """What a study is to measure."""

    sizes: Sequence[int]
    shards: Sequence[int | None] = (None,)
    grid: Grid = {}
    seeds: int = 1
    side_by_side: bool = False  # a cell per core, and so no costs of the machine


class Study(NamedTuple):
    """What a scaling study found."""

    rows: list[Row]  # one per size, setting and seed
    series: list[Series]
    fits: list[Row]
    cautions: list[str]
    clock_name: str
    skipped: int
    refused: bool  # some cell failed for its input
    folder: Path | None

    def document(self) -> Row:
        """Return what `--json` prints."""
        exponents = {
            str(setting.get("shards", "auto")): {name: exponent(rows, name) for name in TITLES}
            for setting, rows in self.series
            if setting.keys() <= {"shards"}
        }
        found = {"rows": self.rows, "fits": self.fits, "exponents": exponents}
        return {"format": 1, **found, "skipped": self.skipped, "folder": str(self.folder)}


def _first_seed(draft: Draft, settings: list[Row], design: Design, force: bool) -> int:
    """Return the scenario's seed. Refuse a study that cannot even begin."""
    for key in _SET_BY_SIZES:
        if key in design.grid:
            raise InputError(f"the sizes set {key}, so it cannot be varied too")
    if design.side_by_side and any(design.shards):
        raise InputError("cells that run side by side have one shard each; give no shards")
    refusals = []
    for setting in settings:
        largest = at_size(draft.with_values(setting), max(design.sizes))
        try:
            if "part" in largest.settings["network"]:  # which the file may be too small for
                build(largest)
            smallest = build(at_size(draft.with_values(setting), min(design.sizes)))
            if smallest.aim(0).is_planned:
                raise InputError(
                    "scale times the tuning of rates, and does not plan capacities; use `sweep` "
                    "with the task solve, and vary network.args.n"
                )
            tasks.require_solvable(smallest, force)
            return smallest.physics.seed
        except InputError as error:
            refusals.append(error)
    raise refusals[0]


def _identity(draft: Draft, *how: object) -> object:
    """The settings stand for the network, which would take long to build."""
    settings = with_digests_of_files(draft.resolved())
    return "scale", json.dumps(settings, sort_keys=True, default=str), *how


def _jobs(draft: Draft, design: Design, placement: Placement, force: bool) -> Iterator[Job]:
    settings = settings_of(design.grid, design.seeds)
    first_seed, is_timed = _first_seed(draft, settings, design, force), not design.side_by_side
    repeats = Counter[str]()  # a size that is given twice is timed twice
    for size, setting, shards, draw in product(
        design.sizes, settings, design.shards, range(design.seeds)
    ):
        cell = at_size(draft.with_values(setting), size, draw)
        cell = cell.with_values({"seed": first_seed + draw})
        placed = replace(placement, shards=shards) if is_timed else _HERE
        named = setting | ({"shards": shards} if shards else {}) | {"size": size}
        repeats[name := repr((named, draw))] += 1
        how = is_timed, placed.actors, shards, placed.address, repeats[name]
        work = partial(outcome_at_size, cell, placed, force, is_timed)
        yield Job(named, first_seed + draw, work, cell.plugins, partial(_identity, cell, *how))


def _row(job: Job, outcome: Row) -> Row:
    setting = {key: value for key, value in job.setting.items() if key != "shards"}
    measured = {field: outcome.get(field) for field in FIELDS}
    return measured | setting | {"seed": job.seed, "message": outcome.get("message")}


def _series(jobs: list[Job], rows: list[Row]) -> list[Series]:
    series: dict[str, Series] = {}
    for job, row in zip(jobs, rows, strict=True):
        setting = {key: value for key, value in job.setting.items() if key != "size"}
        series.setdefault(repr(setting), (setting, []))[1].append(row)
    return list(series.values())


def _cautions(series: list[Series]) -> Iterator[str]:
    for setting, rows in series:
        where = f", for {setting_in_words(setting)}" if setting else ""
        for row in {row["size"]: row for row in rows if row["message"]}.values():
            yield f"failed at size {row['size']:,}{where}: {row['message']}"
        for column in (name for name in NETWORK_TIMES if any(row[name] for row in rows)):
            sizes = by_size(rows).items()
            if gaps := [str(n) for n, runs in sizes if not all(run[column] for run in runs)]:
                yield f"no fit of {column} has size {listing(gaps)}{where}, since some run lacks it"
    ran = [row for _, rows in series for row in rows if row["status"] == "converged"]
    if blind := sum(row["within_by"] is None for row in ran):
        yield (
            f"the true error of {counted(blind, 'run')} is unknown: it takes an exact method or a "
            f"sample that mixes, and at most {MOST_SAMPLED:,} agents"
        )


def _write_table(rows: list[Row], folder: Path) -> None:
    write_csv(folder / "scale.csv", list(rows[0]), [list(row.values()) for row in rows])


def scale(
    draft: Draft, design: Design, placement: Placement, force: bool,
    out: Callable[[], Path | None], announce: Callable[[Row], None], tell: tasks.Teller,
) -> Study:  # fmt: skip
    """Run each cell that the folder lacks. All share one Ray, so its own start is in no row."""
    jobs, folder = list(_jobs(draft, design, placement, force)), out()
    if design.seeds > 1 and keeps_its_graph(draft):
        tell(Caution("the scenario gives its graph a seed, so all seeds run on that one graph"))
    with folder_of_cells(folder):
        cells = Cells(jobs, folder)
        needs_ray = placement.actors != "none" and len(cells.done) < len(jobs)
        with (
            connected(placement.address) if needs_ray and not design.side_by_side else nullcontext()
        ):
            for number in cells.complete(placement if design.side_by_side else _HERE, tell):
                job, outcome = jobs[number], cells.done[number]
                if folder:
                    _write_table([_row(jobs[n], cells.done[n]) for n in sorted(cells.done)], folder)
                announce(job.setting | {"seed": job.seed, "status": outcome["status"]})

        outcomes = [cells.done[number] for number in range(len(jobs))]
        rows = list(map(_row, jobs, outcomes))
        series = _series(jobs, rows)
        study = Study(
            rows,
            series,
            fits=[fit for each in series for fit in fits_of(each)],
            cautions=[*warnings_of(outcomes), *_cautions(series)],
            clock_name=", or ".join(sorted({o["clock"] for o in outcomes if "clock" in o})),
            skipped=cells.skipped,
            refused=any(outcome.get("refused") for outcome in outcomes),
            folder=folder,
        )
        if folder:
            from prodform.studies import scale_report

            _write_table(rows, folder)
            scale_report.write(study, Path(draft.name).stem, folder)
    for caution in study.cautions:
        tell(Caution(caution))
    return study
