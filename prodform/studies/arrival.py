"""`time_to_within`: from when the r that a run would report stays truly within the tolerance."""

import tempfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from prodform.base.arrays import Floats
from prodform.config.scenario import Scenario
from prodform.runtime.loop import Progress
from prodform.studies.sampled_error import SampledErrors, Undecided
from prodform.studies.true_error import TrueErrors, reported_r, stage_at

MOST_SAMPLED = 100_000  # agents; beyond that, samples would cost far more than a user expects
_SPACING = 1.02  # at least, between the times that are looked at
_SAMPLED_SPACING = 1.5  # between samples, until one is outside


class Arrival(NamedTuple):
    """What is known of a run's true error."""

    time: float | None = None  # None if it ended outside the tolerance, or if nothing is known
    method: Literal["exact", "sample"] | None = None


def first_to_stay(times: list[float], is_within: Callable[[int], bool], spacing: float) -> int:
    """Return the first place from which all are within, or len(times) if the last is not.

    It goes back from the end, to times that are this factor apart, and bisects the last gap.
    """
    earliest, place = len(times), len(times) - 1
    while place >= 0 and is_within(place):
        earliest = place
        place = min(place - 1, bisect_right(times, times[place] / spacing) - 1)
    return bisect_left(range(len(times)), True, place + 1, earliest, key=is_within)


class Trail:
    """Watches a run, and keeps each r that it would report. They go to disk, to spare memory."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._folder = scenario, tempfile.TemporaryDirectory()
        self._tolerance = scenario.stop.tolerance or (1.0 if scenario.stop.absolute else 0.0)
        self._times: list[float] = []  # at which r, or the stage, was first seen to be new
        self._looked_at = 0.0
        self._is_wanted = self._tolerance > 0 and len(scenario.network) <= MOST_SAMPLED

    def _path(self, place: int) -> Path:
        return Path(self._folder.name) / f"{place}.npy"

    def _r(self, place: int) -> Floats:
        return np.asarray(np.load(self._path(place)))

    def watch(self, progress: Progress) -> None:
        """Look at an epoch, if enough time has passed or it is the last."""
        time, scenario, count = progress.epoch.end, self._scenario, len(self._times)
        if not self._is_wanted or (time < _SPACING * self._looked_at and not progress.is_last):
            return
        self._looked_at, r = time, reported_r(scenario, progress)
        same_stage = count and stage_at(scenario, time) == stage_at(scenario, self._times[-1])
        if not (same_stage and np.array_equal(r, self._r(count - 1))):
            np.save(self._path(count), r)
            self._times.append(time)

    def arrival(self) -> Arrival:
        """Judge the trail, once the run has ended."""
        with self._folder:
            try:
                return self._judged() if self._times else Arrival()
            except Undecided:
                return Arrival()

    def _judged(self) -> Arrival:
        scenario, times = self._scenario, self._times
        if truth := TrueErrors.of(scenario):

            def is_within(place: int) -> bool:
                error = truth.worst_error(times[place], self._r(place))
                return error is not None and error <= self._tolerance

        else:
            samples = SampledErrors(scenario, self._tolerance, self._looked_at)

            def is_within(place: int) -> bool:
                return samples.is_within(stage_at(scenario, times[place]), self._r(place))

        first = first_to_stay(times, is_within, 1 if truth else _SAMPLED_SPACING)
        return Arrival(times[first] if first < len(times) else None, "exact" if truth else "sample")
