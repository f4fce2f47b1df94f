"""The functions of the Python API. Their `keywords` are scenario keys, by their last name."""

import logging
import os
import warnings
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from prodform import tasks
from prodform.api.keywords import PerAgent, Source, rates_as_r, scenario_from
from prodform.api.result import Result
from prodform.api.watching import EpochEnd, UsersWatch
from prodform.base.notes import Caution
from prodform.config.assembly import planned_ahead
from prodform.config.scenario import Scenario
from prodform.errors import InputError, bad_value
from prodform.presenting.record import Record
from prodform.results import folder
from prodform.runtime.placement import Actors, Placement

Folder = str | os.PathLike[str]
Labels = Collection[Hashable]
_PLAIN_RATES = Caution(
    "plain numbers under rates= are taken as r, the logarithm of a rate. Give them as r= if that "
    "is meant; for rates, give a result or its own `rate`, and not a copy of that"
)


def path_of(out: Folder | None) -> Path | None:
    """Return the path of a folder, if one is given."""
    return None if out is None else Path(out)


def fixed_agents(fixed: bool | Labels) -> tuple[Labels | None, bool]:
    """Return the list of fixed agents if it is one, and whether all agents are fixed."""
    return (fixed, False) if isinstance(fixed, Collection) else (None, bool(fixed))


@contextmanager
def warnings_last(first: Iterable[str] = (), depth: int = 0) -> Iterator[tasks.Teller]:
    """Yield a listener whose warnings come at the end, so that none can cost the result's files."""
    notes = list(first)

    def tell(note: str) -> None:
        notes.append(note)
        if not isinstance(note, Caution):  # advice, which is of use only while the task runs
            logging.getLogger("prodform").warning(note)

    yield tell
    for note in notes:
        if isinstance(note, Caution):
            warnings.warn(note, stacklevel=4 + depth)


def _result(scenario: Scenario, task: Callable[..., Record], *args: Any) -> Result:
    with warnings_last(scenario.notes, depth=1) as tell:
        return Result(task(scenario, *args, tell=tell))


def run(
    scenario: Source,
    *,
    time: float | None = None,
    fixed: Labels | None = None,
    actors: Actors = "auto",
    shards: int | None = None,
    address: str | None = None,
    out: Folder | None = None,
    resume: bool = False,
    force: bool = False,
    watch: Callable[[EpochEnd], object] | None = None,
    **keywords: Any,
) -> Result:
    """Tune the rates online. Files are written only where `out` is given.

    `watch` is called after each epoch. If it returns False, the run ends as at the end of a budget.
    """
    tune: Callable[..., Record] = tasks.tune
    if watch is not None:
        if not callable(watch):
            raise bad_value("watch", watch, "give a function of one argument")
        users = UsersWatch(watch)
        tune = partial(tasks.tune, watch=users.watch, is_called_off=users.has_said_stop)
    placement = Placement(actors, shards, address)
    checked = planned_ahead(scenario_from(scenario, {**keywords, "time": time, "fixed": fixed}))
    tasks.require_solvable(checked, force or resume)
    return _result(checked, tune, placement, path_of(out), resume)


def _could_be_taken_for_rates(given: object, scenario: Scenario) -> bool:
    says_what_it_is = isinstance(given, Result) or getattr(given, "name", None) in ("r", "rate")
    return scenario.traits.logarithmic and not says_what_it_is


def simulate(
    scenario: Source,
    time: float,
    *,
    rates: Result | PerAgent | None = None,
    r: PerAgent | None = None,
    fixed: Labels | None = None,
    actors: Actors = "none",
    shards: int | None = None,
    address: str | None = None,
    out: Folder | None = None,
    **keywords: Any,
) -> Result:
    """Measure occupancy and blocking for `time`, at `rates` or `r`, or else at `start`.

    `rates` is a result, its path, or its `rate` or `r`. Plain numbers are r, and belong under `r`.
    """
    placement = Placement(actors, shards, address)
    if sum(value is not None for value in (rates, r, keywords.get("start"))) > 1:
        raise InputError("give only one of rates, r and start")
    checked = scenario_from(scenario, {**keywords, "fixed": fixed})
    key, given = ("rates", rates) if r is None else ("r", r)
    held = None
    if isinstance(given, str | os.PathLike):
        checked, held = tasks.taken_from(checked, Path(given))
    elif isinstance(given, Result) and checked.problem.planner:
        checked, held = tasks.taken_from(checked, given.to_dict())  # with any plan, and any routes
    elif given is not None:
        held = rates_as_r(checked, key, given.r if isinstance(given, Result) else given)
        if r is None and _could_be_taken_for_rates(rates, checked):
            checked = replace(checked, notes=(*checked.notes, _PLAIN_RATES))
    return _result(checked, tasks.measure, time, held, placement, path_of(out))


def solve(
    scenario: Source,
    *,
    fixed: bool | Labels = False,
    method: str = "auto",
    out: Folder | None = None,
    resume: bool = False,
    force: bool = False,
    **keywords: Any,
) -> Result:
    """Calculate the optimum, or with `fixed=True` the occupancy at `start`.

    A list under `fixed` names the agents that hold their start, as in `run`.
    """
    some, fixed = fixed_agents(fixed)
    checked = scenario_from(scenario, {**keywords, "fixed": some})
    if not checked.engine.follows_the_network:
        raise InputError("solve calculates from the network, so it takes no medium")
    if not fixed:
        tasks.require_solvable(checked, force)
    return _result(checked, partial(tasks.calculate, resume=resume), fixed, method, path_of(out))


def load(path: Folder) -> Result:
    """Open a result folder. Labels that are numbers, text or tuples of those come back too."""
    return Result(folder.restore(Path(path)))
