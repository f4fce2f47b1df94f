"""Independent pieces of work, each done whole on a core of a Ray cluster."""

import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from prodform.runtime import connection
from prodform.runtime.calls import Actor, Call, Lost, collect
from prodform.runtime.cores import Core, cores_to_plan_for
from prodform.runtime.placement import Placement
from prodform.runtime.ray_pool import RayPool, memory_on, pickled, require_room, sent_by_value

Answer = TypeVar("Answer")
Teller = Callable[[str], object]
_MOST_TRIES = 4  # of a job whose actor is lost, as the job itself may be what kills it


class JobRunner:
    """Does jobs, one after another, in its own process."""

    def run(self, job: bytes) -> Any:
        """Call a function that was pickled together with any of the user's code."""
        return pickle.loads(job)()


def on_ray(
    jobs: Mapping[int, Callable[[], Answer]], placement: Placement, tell: Teller, noun: str,
    code: Iterable[object] = (),
) -> Iterator[tuple[int, Answer | Exception]]:  # fmt: skip
    """Yield each job's answer or error as it ends. The user's `code` travels along."""
    with connection.connected(placement.address) as private:
        given = placement.actors if isinstance(placement.actors, int) else None
        count = min(given or cores_to_plan_for(private), len(jobs))
        require_room(count, memory_on(private))
        with sent_by_value(code), RayPool(private, tell, computing=count) as pool:
            yield from _on_cores(jobs, pool, tell, noun)


def _on_cores(
    jobs: Mapping[int, Callable[[], Answer]], pool: RayPool, tell: Teller, noun: str
) -> Iterator[tuple[int, Answer | Exception]]:
    """Each core takes the next job when it is free, from the moment that it is granted."""
    import ray

    waiting, tries, cores = list(jobs), Counter[int](), pool.cores
    runners: dict[Core, Actor[JobRunner]] = {}
    busy: dict[Core, tuple[Call[Answer], int]] = {}
    while waiting or busy:
        for core in (cores.held() if busy else cores.wait()) if waiting else []:
            if waiting and core not in busy:
                runners[core] = runners.get(core) or pool.spawn_on(core, 1, JobRunner)
                job = waiting.pop(0)
                busy[core] = runners[core].send(JobRunner.run, pickled(jobs[job])), job
        if not waiting:
            cores.release(keeping=busy)
        answered = ray.wait([call.reply for call, _ in busy.values()], timeout=1)[0]
        for core in [core for core, (call, _) in busy.items() if call.reply in answered]:
            call, job = busy.pop(core)
            answer: Answer | Exception
            try:
                (answer,) = collect([call])
            except Lost as error:
                ray.kill(runners.pop(core).target)
                tries[job], answer = tries[job] + 1, error
                if tries[job] < _MOST_TRIES:
                    tell(f"a {noun}'s actor was lost ({error}), so the {noun} runs again")
                    waiting.append(job)
                    continue
            except Exception as error:
                answer = error
            yield job, answer
