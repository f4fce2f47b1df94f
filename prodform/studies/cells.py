"""Running the cells of a sweep, in turn or a cell per core."""

from collections import Counter
from collections.abc import Callable, Iterator

from prodform.config.scenario import Scenario
from prodform.runtime import connection
from prodform.runtime.calls import Actor, Call, Lost, collect
from prodform.runtime.cores import Core, cores_to_plan_for
from prodform.runtime.placement import Placement
from prodform.runtime.ray_pool import RayPool, memory_on, pickled, require_room, sent_by_value
from prodform.studies.task import CellRunner, Row, Task, failure

_MOST_TRIES = 4  # of a cell whose actor is lost, as the cell itself may be what kills it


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
        code = [getattr(job.plugins, name) for job in jobs.values() for name in job.plugins.code()]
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
                job = waiting.pop(0)
                busy[core] = (
                    runners[core].send(CellRunner.run_pickled, pickled(jobs[job]), task),
                    job,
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
