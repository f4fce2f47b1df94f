"""Means and intervals, against the textbook."""

import numpy as np
import pytest
from scipy import stats

from prodform.agents.statistics.batch_means import BatchMeans
from prodform.agents.statistics.running_mean import RunningMean, autocorrelation_factor, student

SEEDS = range(10)


def test_the_meter_allows_for_autocorrelation():
    rng, count = np.random.default_rng(1), 4000
    values = rng.normal(size=(1, count)) / 0.6
    meter = RunningMean.begin(values, 1)
    for n in range(2, 401):
        values = 0.8 * values + rng.normal(size=(1, count))
        meter.add(values, 1, 1 / n)
    covered = np.mean(np.abs(meter.mean[0]) < meter.half_width(1.96, 0))
    assert 0.92 < covered < 0.97  # ignoring the correlation would cover 49%


def test_students_quantile_is_close():
    assert [student(1.96, freedom) for freedom in (5, 9, 60)] == pytest.approx(
        [2.571, 2.262, 2.0], rel=2e-3
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_batch_means_match_the_textbook(seed):
    rng = np.random.default_rng(seed)
    legs = [1e3 + rng.exponential(size=(count, 1, 5)) for count in (4, 4, 9)]
    batches = BatchMeans.begin(legs[0][0])
    for leg, values in enumerate(legs):
        for value in values:
            batches.add(value, 1, leg)
    assert batches.p_value_of_legs(0) == pytest.approx(stats.f_oneway(*legs).pvalue[0])
    whole = np.concatenate(legs)[:, 0]
    centred = whole - whole.mean(axis=0)
    lag_one = (centred[1:] * centred[:-1]).sum(axis=0) / (centred**2).sum(axis=0)
    quantile = student(2, 16) + 1.5 * np.abs(stats.skew(whole)) / 17**0.5
    width = quantile * stats.sem(whole) * np.sqrt(autocorrelation_factor(lag_one, 1 / 17))
    assert batches.half_width(2, 0) == pytest.approx(width)
