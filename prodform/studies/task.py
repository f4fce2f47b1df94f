"""What a cell of a sweep does, and what is kept of it."""

from typing import Any, NamedTuple

import numpy as np

from prodform import tasks
from prodform.base.arrays import plain
from prodform.base.notes import cautions_in, ignore
from prodform.config.assembly import planned_ahead
from prodform.config.scenario import Scenario
from prodform.errors import InputError, ProdformError, bad_value, suggestion
from prodform.keys.values import as_written, number
from prodform.presenting.record import Record
from prodform.runtime.placement import Actors, Placement
from prodform.studies.true_error import TrueErrors

Row = dict[str, Any]
COSTS = {"time": "network time", "seconds": "seconds", "error": "worst error", "epochs": "epochs"}


class Task(NamedTuple):
    """What each cell does."""

    name: str = "run"
    time: float | None = None
    fixed: bool = False
    method: str = "auto"
    traced: bool = False  # the true error of a run is kept over time

    @classmethod
    def checked(cls, name: str, time: float | None, fixed: bool, method: str) -> "Task":
        """Return the task, and refuse options that it does not take."""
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
        """Whether it needs an objective that can be met."""
        return self.name != "simulate" and not self.fixed

    def placement(self, actors: Actors | None, address: str | None) -> Placement:
        """Calculations are mostly over before Ray would have started."""
        usual: Actors = "none" if self.name == "solve" and not address else "auto"
        return Placement(actors or usual, None, address)

    def record_of(self, scenario: Scenario, watch: tasks.Watcher) -> Record:
        """Do the task in this process."""
        if self.name == "solve":
            return tasks.calculate(scenario, self.fixed, self.method)
        if self.time is not None:
            return tasks.measure(scenario, self.time, None, Placement("none"))
        return tasks.tune(scenario, Placement("none"), watch=watch)


def failure(error: Exception) -> Row:
    """Return the outcome of a cell that ended in this error."""
    return {"status": "failed", "message": str(error), "refused": isinstance(error, InputError)}


def _outcomes(record: Record) -> Row:
    """The figures of the whole network that this result has. None stands for an endless one."""
    found = {name: outcome(record) for name, outcome in record.presenter.outcomes.items()}
    return {
        name: None if value is None else float(value)
        for name, value in found.items()
        if value is None or np.isfinite(value)
    }


def outcome_of(scenario: Scenario, task: Task) -> Row:
    """Do the task, and return what a sweep keeps of it."""
    try:
        truth = TrueErrors.of(planned_ahead(scenario)) if task.traced else None
        record = task.record_of(scenario, truth.watch if truth else ignore)
    except (ProdformError, MemoryError) as error:
        return failure(error)
    keys = "status", "epochs", "time", "seconds", "mixed", "exact"
    summary: Row = dict(record.summary)
    kept = {key: summary[key] for key in keys if key in summary}
    worst = record.worst_error() if np.isfinite(record.columns["error"]).any() else None
    agents = {"name": record.names} | {key: plain(values) for key, values in record.columns.items()}
    kept["warnings"] = list(map(str, cautions_in(record.summary["notes"])))
    if "cut_off" in summary:
        kept["cut_off"] = summary["cut_off"]
    if truth:
        kept |= {"true_error": truth.errors[-1], "curve": [truth.times, truth.errors]}
        if truth.messages[-1]:
            kept["curve"].append(truth.messages)
    return kept | {"error": worst} | _outcomes(record) | {"agents": agents}
