"""Checking an approximation of overflow against a short simulation.

No formula that takes links to be independent can be trusted here. Calls are lost when all their
routes are full, and in a mesh those fill up together.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.errors import listing
from prodform.presenting.record import Record
from prodform.presenting.wording import percent
from prodform.problem.lab import Experiment, Lab

SIMULATION = "simulation"  # the method of a result that the sample has replaced
_FACTOR = 1.3  # by which an approximation may err
_FIRST_CALLS, _MOST_CALLS = 3e5, 2e7  # the latter take a core a few seconds
_SHORTEST = 300  # holding times
_FINE, _ROUGH = 0.1, 0.3  # relative half-widths: that aimed for, and the widest that tells much
_HOPELESS = 1e-6  # a blocking that the most calls would not show
_SEED = 1 << 64  # so that a calculation does not depend on the scenario's seed


class Sample(NamedTuple):
    """A simulation, and the share of all its calls that were lost."""

    record: Record
    lost: float
    ci95: float  # as if the errors of all classes had one sign

    @classmethod
    def of(cls, experiment: Experiment, duration: float, rates: Floats) -> "Sample":
        """Simulate for this long. `rates` are each class's calls per unit of time."""
        record = experiment.measured(duration)
        ci95 = np.average(record.columns["blocking_ci95"], weights=rates + 1e-300)
        return cls(record, record.entry("all_calls")["blocking"], float(ci95))

    @property
    def in_words(self) -> str:
        """What it found."""
        return (
            f"a short simulation loses {percent(self.lost)} ± {percent(self.ci95, 2)} of all calls"
        )


def _sample(experiment: Experiment, rates: Floats, expected: float) -> Sample | None:
    """Return one that is fine enough if few calls give that, and None if even any takes many."""
    total = max(float(rates.sum()), 1e-100)
    shortest, longest = _SHORTEST * experiment.unit, _MOST_CALLS / total
    if shortest > longest:
        return None
    duration = min(max(_FIRST_CALLS / total, shortest), 1e9 * experiment.unit)
    first = Sample.of(experiment, duration, rates)
    if first.ci95 <= _FINE * first.lost or (first.lost == 0 and expected < _HOPELESS):
        return first
    coarseness = np.nan_to_num(first.ci95 / max(_FINE * first.lost, 1e-100), nan=3)
    duration = min(1.5 * duration * min(coarseness, 1e3) ** 2, longest)
    return Sample.of(experiment.reseeded(1), duration, rates)


def _classes_surely_off(record: Record, sample: Record) -> list[str]:
    formula, found = record.columns["blocking"], sample.columns["blocking"]
    margin = 2 * sample.columns["blocking_ci95"]  # since there may be very many
    is_off = (formula * _FACTOR < found - margin) | (formula / _FACTOR > found + margin)
    return [record.names[k] for k in np.flatnonzero(is_off)]


def _replaced(record: Record, sample: Record) -> Record:
    entries = {key: sample.entry(key) for key in ("links", "all_calls")} | {"method": SIMULATION}
    measured = {key: sample.columns[key] for key in record.columns if key in sample.columns}
    return replace(record.extended(entries, measured), details=sample.details)


def checked(record: Record, lab: Lab, may_replace: bool) -> Record:
    """Say how far the record's blocking can be trusted, or return the simulation's in its place."""
    if "blocking_congested" in record.columns:  # a short simulation would see one state of two
        return record
    r, formula = record.columns["r"], record.entry("all_calls")["blocking"]
    experiment = lab.experiment(r=r).reseeded(_SEED - record.summary["seed"])
    sample = _sample(experiment, np.exp(np.minimum(r, 100)) * lab.now.base_rate, formula)
    if sample is None or not sample.ci95 <= _ROUGH * sample.lost:
        found = f", as {sample.in_words}" if sample and np.isfinite(sample.ci95) else ""
        lab.notes.add(
            Caution(
                f"the approximate blocking could not be checked{found}. It may be several times "
                "too low; a long `simulate` measures it"
            )
        )
        return record

    least, most = sample.lost - sample.ci95, sample.lost + sample.ci95
    is_close = most / _FACTOR <= formula <= least * _FACTOR
    classes = _classes_surely_off(record, sample.record)
    if is_close and not classes:
        lab.notes.add(f"{sample.in_words}, which bears the approximation out")
        return record
    fault = (
        f"the approximation may be off by more than a factor of {_FACTOR}: it loses "
        f"{percent(formula)}, and {sample.in_words}"
    )
    if is_close:
        fault = (
            f"the approximation is off by more than a factor of {_FACTOR} for {listing(classes)}"
        )
    if may_replace and record.summary["fixed"]:
        lab.notes.add(f"{fault}; so the figures are those of a simulation")
        return _replaced(record, sample.record)
    lab.notes.add(Caution(fault))
    return record
