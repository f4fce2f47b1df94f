"""What every adjustment must do, and what each one is for."""

import copy

import numpy as np
import pytest

from prodform.agents.adjustments.adaptive_gain import AdaptiveGain
from prodform.agents.adjustments.adjustment import Chain, Step
from prodform.agents.adjustments.back_off import BackOff
from prodform.agents.adjustments.gain import Gain
from prodform.agents.adjustments.learnt_slope import LearntSlope, learnt_slope
from prodform.agents.adjustments.momentum import Momentum
from prodform.agents.adjustments.reach import Reach
from prodform.agents.adjustments.rounding import Rounding
from prodform.kinds.queueing.gain import OpenStationGain
from prodform.messages.epoch import Epoch, Question
from prodform.messages.reading import Reading
from prodform.objectives.target import Target

ZEROS = np.zeros(3)
TARGET = Target(targets=np.full(3, 0.5), variance=np.array([0.25, 0.5, 1]))
SLOPE = LearntSlope(np.arange(3), ZEROS - 9, ZEROS + 9, True, True, narrows_with_tolerance=False)
ROUNDING = Rounding(np.array([[-1.0, 0, 1], [0, 3, 3]]), np.array([0, 1, 0]), np.arange(3) < 2)
ADJUSTMENTS = [
    ROUNDING,
    Gain(),
    Reach(),
    Momentum(),
    BackOff(),
    AdaptiveGain(),
    SLOPE,
    OpenStationGain(ZEROS + 1),
]


def step_number(n, r_used=ZEROS):
    epoch = Epoch(n, n - 1, n, Question(0.1), step=0.5, weight=1 / n)
    return Step(epoch, ZEROS, r_used, TARGET, Reading(ZEROS), Reading(ZEROS))


def outputs(chain, gradients, first=1):
    adjusted = []
    for n, gradient in enumerate(gradients, first):
        step = step_number(n, chain.perturbed(ZEROS))
        adjusted.append(chain.update(chain.unperturbed(gradient, step), step))
    return np.array(adjusted)


@pytest.mark.parametrize("adjustment", ADJUSTMENTS, ids=lambda each: type(each).__name__)
def test_an_adjustment_is_local_and_goes_on_from_its_saved_state(adjustment):
    ours, others = np.random.default_rng(1).normal(0.3, 1, size=(2, 30, 3))
    others[:, 1] = ours[:, 1]
    whole = outputs(Chain([adjustment], ZEROS, {}), ours)
    assert outputs(Chain([adjustment], ZEROS, {}), others)[:, 1].tolist() == whole[:, 1].tolist()

    before = Chain([adjustment], ZEROS, {})
    outputs(before, ours[:12])
    after = Chain([adjustment], ZEROS, copy.deepcopy(before.state))
    assert outputs(after, ours[12:], first=13).tolist() == whole[12:].tolist()


def test_the_gain_is_one_over_the_variance_and_the_reach_limits_the_move():
    chain = Chain([Gain(), Reach()], ZEROS, {})
    assert outputs(chain, [np.array([-3, 0.3, 0.3])]).tolist() == [[-2, 0.6, 0.3]]


def test_momentum_builds_up_and_is_dropped_after_an_overshoot():
    *steady, turned = outputs(Chain([Momentum()], ZEROS, {}), [ZEROS + 1] * 60 + [ZEROS - 1])[:, 0]
    assert (steady[0], steady[-1]) == (1, pytest.approx(1 + 0.7**2 / (1 - 0.7)))
    assert turned == pytest.approx(-0.8)


def test_the_adaptive_gain_grows_with_like_signs_only_and_stops_at_the_reach():
    gradients = [np.array([1e-3, 1e-3 * (-1) ** n, 0]) for n in range(80)]
    assert outputs(Chain([AdaptiveGain()], ZEROS, {}), gradients)[-1].tolist() == [2, -1e-3, 0]


def test_the_slope_of_a_linear_gradient_is_learnt():
    chain, slopes = Chain([SLOPE], ZEROS, {}), np.array([0.5, 3, 40])
    for n in range(1, 30):
        r_used = chain.perturbed(ZEROS)
        centred = chain.unperturbed(0.1 + slopes * r_used, step_number(n, r_used))
    assert learnt_slope(chain.state) == pytest.approx(slopes)
    assert centred == pytest.approx(0.1)


def test_back_off_acts_only_on_an_r_that_a_period_is_too_short_for():
    step = step_number(1)._replace(r=np.log([0.1, 0.8, 10]))  # the period is 1, and the target 0.5
    up, _ = BackOff().update(ZEROS - 1, {}, step)
    down, _ = BackOff().update(ZEROS + 1, {}, step)
    assert up == pytest.approx([-1, -1 / 1.28**2, 0.5 - 1 / 16**2])
    assert down.tolist() == [1, 1, 1.5]


def test_rounding_uses_the_nearest_rung_and_rests_there_unless_the_next_is_better():
    assert ROUNDING.perturbed(np.array([0.6, 0.6, 0.6]), {}).tolist() == [1, 0, 0.6]
    r, wanted = ZEROS, np.array([0.4, 1.9, 0.4])
    for _ in range(60):
        used = ROUNDING.perturbed(r, {})
        r = r - 0.3 * ROUNDING.update(used - wanted, {}, step_number(1, used)._replace(r=r))[0]
    assert (r, used.tolist()) == (pytest.approx(wanted), [0, 3, pytest.approx(0.4)])
