"""The guess at the work that is left. It is in network time, so no clock comes into these tests."""

import numpy as np
import pytest

from prodform import tasks
from prodform.api.keywords import scenario_from
from prodform.runtime.placement import Placement
from prodform.runtime.speed import Speed


def guesses_over_truth(name, since, **keywords):
    seen = []
    tasks.tune(scenario_from(name, keywords), Placement("none"), watch=seen.append, veto=False)
    end = seen[-1].epoch.end
    middle = [own for own in seen if since * end <= own.epoch.end <= 0.9 * end]
    return [own.epoch.end * (1 / own.outlook.done - 1) / (end - own.epoch.end) for own in middle]


@pytest.mark.parametrize("budget", [{}, {"epochs": 120}, {"time": 5e4}])
def test_a_run_without_a_tolerance_knows_its_length(budget):
    assert np.array(guesses_over_truth("fair-line", 0, tolerance=0, **budget)) == pytest.approx(
        1, rel=0.01
    )


def test_the_guess_holds_to_the_end_of_a_confirmation():
    ratios = guesses_over_truth("backbone", 0.4)
    assert len(ratios) > 10 and np.abs(np.log(ratios)).max() < np.log(1.5)


def test_seconds_go_by_the_later_part_of_a_run():
    speed = Speed(1, 10.0)  # a slow start, and then 100 units of time a second
    left = [
        speed.seconds_left(time, 30 + time / 100, time / 4000) for time in range(100, 1001, 100)
    ]
    assert left[-1] == pytest.approx(30)
