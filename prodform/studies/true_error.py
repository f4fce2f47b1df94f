"""The worst true error of a run over time: what you would get if it stopped at each moment."""

from typing import Self

import numpy as np

from prodform.agents.promises.promise import Exact
from prodform.analysis.optimum import cheap_model, free_shift
from prodform.base.arrays import Floats
from prodform.config.scenario import Scenario
from prodform.exact.model import Model
from prodform.messages.epoch import Question
from prodform.messages.reading import MissingMeasurement
from prodform.presenting.record import NOTABLE
from prodform.runtime.loop import Progress

_SPACING = 10 ** (1 / 12)  # between the times that are looked at


class TrueErrors:
    """Watches a run, and judges the r that its agents would report by exact calculation."""

    def __init__(self, scenario: Scenario, models: list[Model]) -> None:
        self._scenario, self._models = scenario, models
        self._question = scenario.question if scenario.stop.lowest_rung else Question(NOTABLE)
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
            return None if watcher._worst_error(0, scenario.brief.start) is None else watcher
        except MissingMeasurement:
            return None

    def _worst_error(self, time: float, r: Floats) -> float | None:
        scenario = self._scenario
        stage = sum(at < time for at in scenario.changes)
        _, objective, tuning = scenario.brief.goals[stage]
        r = r + free_shift(scenario, r)
        exact = Exact(self._models[stage](r), r, objective, scenario.brief.domain, self._question)
        found = scenario.brief.promise.exact_error(exact)
        return None if found is None else float(np.abs(found[0][tuning]).max(initial=0))

    def watch(self, progress: Progress) -> None:
        """Look at an epoch, if enough time has passed or it is the last."""
        time = progress.epoch.end
        if self.times and time < _SPACING * self.times[-1] and not progress.is_last:
            return
        r = progress.state()["agents.held"]
        if coordinates := self._scenario.coordinates:
            r = coordinates.to_network(r)
        error = self._worst_error(time, r)
        assert error is not None
        self.times.append(time)
        self.errors.append(error)
        self.messages.append(progress.messages)
