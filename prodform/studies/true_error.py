"""The worst true error of a run over time: what you would get if it stopped at each moment."""

from typing import Self

import numpy as np

from prodform.agents.promises.promise import Exact
from prodform.analysis.optimum import cheap_model, free_shift
from prodform.base.arrays import Floats
from prodform.config.scenario import Scenario
from prodform.exact.model import Model
from prodform.messages.epoch import Question
from prodform.messages.reading import MissingMeasurement, Reading
from prodform.presenting.record import NOTABLE
from prodform.runtime.loop import Progress

_SPACING = 10 ** (1 / 12)  # between the times that are looked at


def reported_r(scenario: Scenario, progress: Progress) -> Floats:
    """Return the r that the agents would report if the run ended now."""
    r: Floats = progress.state()["agents.held"]
    return coordinates.to_network(r) if (coordinates := scenario.coordinates) else r


def stage_at(scenario: Scenario, time: float) -> int:
    """Return the stage that an epoch with this end belongs to."""
    return sum(at < time for at in scenario.changes)


def errors_of(scenario: Scenario, stage: int, r: Floats, reading: Reading) -> Floats | None:
    """Return the relative error of each agent that tunes, if one reading at r can tell."""
    _, objective, tuning = scenario.brief.goals[stage]
    question = scenario.question if scenario.stop.lowest_rung else Question(NOTABLE)
    exact = Exact(reading, r, objective, scenario.brief.domain, question)
    found = scenario.brief.promise.exact_error(exact)
    return None if found is None else np.abs(found[0][tuning])


class TrueErrors:
    """Watches a run, and judges the r that its agents would report by exact calculation."""

    def __init__(self, scenario: Scenario, models: list[Model]) -> None:
        self._scenario, self._models = scenario, models
        self.times: list[float] = []
        self.errors: list[float] = []
        self.messages: list[int] = []  # delivered by each of those times

    @classmethod
    def of(cls, scenario: Scenario) -> Self | None:
        """Return a watcher, or None if no cheap calculation gives this scenario's true error."""
        models = [cheap_model(scenario, stage) for stage in range(len(scenario.brief.goals))]
        known = [model for model in models if model is not None]
        if len(known) < len(models):
            return None
        watcher = cls(scenario, known)
        try:
            return None if watcher.worst_error(0, scenario.brief.start) is None else watcher
        except MissingMeasurement:
            return None

    def worst_error(self, time: float, r: Floats) -> float | None:
        """Return the worst error of this r at this time, if one reading can tell."""
        stage, r = stage_at(self._scenario, time), r + free_shift(self._scenario, r)
        errors = errors_of(self._scenario, stage, r, self._models[stage](r))
        return None if errors is None else float(errors.max(initial=0))

    def watch(self, progress: Progress) -> None:
        """Look at an epoch, if enough time has passed or it is the last."""
        time = progress.epoch.end
        if self.times and time < _SPACING * self.times[-1] and not progress.is_last:
            return
        error = self.worst_error(time, reported_r(self._scenario, progress))
        assert error is not None
        self.times.append(time)
        self.errors.append(error)
        self.messages.append(progress.messages)
