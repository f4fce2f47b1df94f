"""Running the cells of a sweep, in turn or a cell per core."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from prodform import tasks
from prodform.base.arrays import plain
from prodform.config.scenario import Scenario
from prodform.errors import InputError, ProdformError, bad_value, suggestion
from prodform.keys.values import as_written, number
from prodform.results.record import Record
from prodform.runtime import connection
from prodform.runtime.calls import Actor, Call, Lost, collect
from prodform.runtime.cores import Core, cores_to_plan_for
from prodform.runtime.placement import Actors, Placement
from prodform.runtime.ray_pool import RayPool, memory_on, require_room, sent_by_value

Row = dict[str, Any]
_MOST_TRIES = 4  # of a cell whose actor is lost, as the cell itself may be what kills it


COSTS = {"time": "network time", "seconds": "seconds", "error": "worst error", "epochs": "epochs"}
OUTCOMES = "blocking", "worst_blocking", "occupancy", "least_occupancy", "throughput", "added"


class Task(NamedTuple):
    """What each cell does."""

    name: str = "run"
    time: float | None = None
    fixed: bool = False
    method: str = "auto"

    @classmethod
    def checked(cls, name: str, time: float | None, fixed: bool, method: str) -> "Task":
        if name not in (known := ("run", "simulate", "solve")):
            raise bad_value("task", name, suggestion(name, known))
        if (name == "simulate") != (time is not None):
            raise InputError("the task simulate needs a time, and no other task takes one")
        if name != "solve" and (fixed or method != "auto"):
            raise InputError("only the task solve takes `fixed` or a method")
        return cls(
            name, time if time is None else number("time", as_written(time, {})), fixed, method
        )

    @property
    def optimises(self) -> bool:
        return self.name != "simulate" and not self.fixed

    def placement(self, actors: Actors | None, address: str | None) -> Placement:
        """Calculations are mostly over before Ray would have started."""
        usual: Actors = "none" if self.name == "solve" and not address else "auto"
        return Placement(actors or usual, None, address)

    def record_of(self, scenario: Scenario) -> Record:
        if self.name == "solve":
            return tasks.calculate(scenario, self.fixed, self.method)
        if self.time is not None:
            return tasks.measure(scenario, self.time, None, Placement("none"))
        return tasks.tune(scenario, Placement("none"))


def failure(error: Exception) -> Row:
    return {"status": "failed", "message": str(error), "refused": isinstance(error, InputError)}


def _outcomes(record: Record) -> Row:
    """Of the whole network. Blocking is that of all calls, so classes count by their load."""
    columns, links = record.columns, record.summary.get("links", [{}])
    found = {
        "occupancy": columns["occupancy"].mean(),
        "least_occupancy": columns["occupancy"].min(),
    }
    if np.isfinite(blocking := columns["blocking"]).all():
        load = np.exp(columns["r"] - columns["r"].max())
        found |= {"blocking": np.average(blocking, weights=load), "worst_blocking": blocking.max()}
    if np.isfinite(columns.get("throughput", np.nan)).all():
        found["throughput"] = columns["throughput"].mean()
    if "added" in links[0]:
        found["added"] = sum(link["added"] for link in links)
    return {metric: float(value) for metric, value in found.items()}


class CellRunner:
    """Runs whole cells, one after another, in its own process."""

    def run(self, scenario: Scenario, task: Task) -> Row:
        try:
            record = task.record_of(scenario)
        except (ProdformError, MemoryError) as error:
            return failure(error)
        keys = "status", "epochs", "time", "seconds", "mixed", "exact"
        kept = {key: record.summary[key] for key in keys if key in record.summary}
        worst = record.worst_error() if np.isfinite(record.columns["error"]).any() else None
        agents = {"name": record.names} | {key: plain(own) for key, own in record.columns.items()}
        return kept | {"error": worst} | _outcomes(record) | {"agents": agents}


def outcomes_of(
    jobs: dict[int, Scenario], task: Task, placement: Placement, tell: Callable[[str], object]
) -> Iterator[tuple[int, Row]]:
    if placement.actors == "none" or not jobs:
        yield from ((job, CellRunner().run(scenario, task)) for job, scenario in jobs.items())
        return
    with connection.connected(placement.address) as private:
        given = placement.actors if isinstance(placement.actors, int) else None
        count = min(given or cores_to_plan_for(private), len(jobs))
        require_room(count, memory_on(private))
        plugins = next(iter(jobs.values())).plugins
        code = tuple(getattr(plugins, name) for name in plugins.code())
        with sent_by_value(code), RayPool(private, tell, computing=count) as pool:
            yield from _on_cores(jobs, task, pool, tell)


def _on_cores(
    jobs: dict[int, Scenario], task: Task, pool: RayPool, tell: Callable[[str], object]
) -> Iterator[tuple[int, Row]]:
    """Each core takes the next cell when it is free, from the moment that it is granted."""
    import ray

    waiting, tries, cores = list(jobs), Counter[int](), pool.cores
    runners: dict[Core, Actor[CellRunner]] = {}
    busy: dict[Core, tuple[Call[Row], int]] = {}
    while waiting or busy:
        for core in (cores.held() if busy else cores.wait()) if waiting else []:
            if waiting and core not in busy:
                runners[core] = runners.get(core) or pool.spawn_on(core, 1, CellRunner)
                busy[core] = (
                    runners[core].send(CellRunner.run, jobs[waiting[0]], task),
                    waiting.pop(0),
                )
        if not waiting:
            cores.release(keeping=busy)
        answered = ray.wait([call.reply for call, _ in busy.values()], timeout=1)[0]
        for core in [core for core, (call, _) in busy.items() if call.reply in answered]:
            call, job = busy.pop(core)
            try:
                (row,) = collect([call])
            except Lost as error:
                ray.kill(runners.pop(core).target)
                tries[job], row = tries[job] + 1, failure(error)
                if tries[job] < _MOST_TRIES:
                    tell(f"a cell's actor was lost ({error}), so the cell runs again")
                    waiting.append(job)
                    continue
            except Exception as error:
                row = failure(error)
            yield job, row
