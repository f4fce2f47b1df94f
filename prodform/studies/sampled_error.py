"""Whether an r is within the tolerance, by a simulation that has nothing to do with the run."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.notes import Notes, ignore
from prodform.config.assembly import build, planned_ahead
from prodform.config.draft import Draft
from prodform.config.scenario import Scenario
from prodform.errors import InputError
from prodform.messages.reading import MissingMeasurement, Reading
from prodform.planning.experiments import StageLab
from prodform.presenting.record import Record
from prodform.studies.true_error import errors_of

_OTHER_SEEDS = 1_000_003
_TRIES, _GROWTH = 4, 4  # each sample is so many times as long as the one before
_FIRST_SWEEPS = 300
_SURE = 2.5  # half-widths of a 95% interval, which is about five standard errors
_FINE = 1 / 8  # of the tolerance; with so narrow an interval, the estimate itself decides
_QUICK_SAMPLERS = (
    {"medium.engine": "replicas", "agents.estimator": "sensing"},
    {"medium.engine": "replicas"},
)


class Undecided(Exception):
    """No sample of a reasonable length could tell."""


def _sampler(scenario: Scenario) -> Scenario:
    """Return the same network on the engine that measures it soonest, and without noise."""
    draft = Draft(scenario.name, scenario.settings, plugins=scenario.plugins)
    for values in _QUICK_SAMPLERS if scenario.is_product_form else ():
        with suppress(InputError):
            quiet = draft.with_values(values | {"agents.noise": 0, "medium.replicas": 1024})
            return planned_ahead(build(replace(quiet, overrides=frozenset())))
    return scenario


def _reading(record: Record, half_widths: float) -> Reading:
    """Return what was measured, moved up by so many half-widths of its intervals."""
    columns = dict(record.columns)
    for name, values in record.columns.items():
        interval = columns.get("ci95" if name == "occupancy" else f"{name}_ci95")
        if half_widths and interval is not None:
            columns[name] = values + half_widths * interval
    return Reading(columns["occupancy"], columns.get("blocking"), measurements=columns)


class SampledErrors:
    """Judges the r of one run. It samples only as long as each verdict needs."""

    def __init__(self, scenario: Scenario, tolerance: float, run_time: float) -> None:
        self._scenario, self._tolerance = scenario, tolerance
        self._sampler = _sampler(scenario)
        self._first_length = run_time / _GROWTH ** (_TRIES - 2)
        if self._sampler.engine.replicas and not scenario.engine.replicas:
            self._first_length = _FIRST_SWEEPS

    def is_within(self, stage: int, r: Floats) -> bool:
        """Return whether every agent is within the tolerance at r. May raise `Undecided`."""
        lab = StageLab(self._sampler, stage, Notes((), ignore))
        experiment = lab.experiment(r=r).reseeded(_OTHER_SEEDS)
        for attempt in range(_TRIES):
            record = experiment.measured(self._first_length * _GROWTH**attempt)
            error, above, below = (self._errors(stage, r, record, by) for by in (0, 1, -1))
            doubt = np.maximum(np.abs(above - error), np.abs(below - error))
            if (error - _SURE * doubt > self._tolerance).any():
                return False
            is_clear = error + _SURE * doubt <= self._tolerance
            if (is_clear | (doubt <= _FINE * self._tolerance)).all():
                return bool((error <= self._tolerance).all())
        raise Undecided

    def _errors(self, stage: int, r: Floats, record: Record, half_widths: float) -> Floats:
        with suppress(MissingMeasurement), np.errstate(all="ignore"):
            errors = errors_of(self._scenario, stage, r, _reading(record, half_widths))
            if errors is not None:
                return errors
        raise Undecided
