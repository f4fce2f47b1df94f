"""Running the cells of a sweep, in turn or a cell per core."""

from collections.abc import Callable, Iterator
from functools import partial

from prodform.config.scenario import Scenario
from prodform.runtime.jobs import on_ray
from prodform.runtime.placement import Placement
from prodform.studies.task import Row, Task, failure, outcome_of


def outcomes_of(
    cells: dict[int, Scenario], task: Task, placement: Placement, tell: Callable[[str], object]
) -> Iterator[tuple[int, Row]]:
    """Yield the number and the outcome of each cell, as it ends."""
    jobs = {number: partial(outcome_of, scenario, task) for number, scenario in cells.items()}
    if placement.actors == "none" or not jobs:
        yield from ((number, job()) for number, job in jobs.items())
        return
    code = [getattr(cell.plugins, name) for cell in cells.values() for name in cell.plugins.code()]
    for number, answer in on_ray(jobs, placement, tell, "cell", code):
        yield number, failure(answer) if isinstance(answer, Exception) else answer
