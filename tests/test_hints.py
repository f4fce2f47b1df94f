"""A long run says early where the answer is to be had sooner."""

import pytest
from support import CASES

from prodform.api.keywords import scenario_from
from prodform.base.notes import Notes
from prodform.coordinator.clocks import Outlook
from prodform.hints import Hints
from prodform.runtime.loop import Progress

TANDEM = CASES / "verdicts" / "slow-tandem.toml"


@pytest.mark.parametrize(("scenario", "hints"), [(TANDEM, 1), ("germany50", 0), ("tracking", 0)])
def test_a_long_run_says_once_if_solve_has_the_answer(cli, monkeypatch, scenario, hints):
    monkeypatch.setattr("prodform.hints._LONG_BESIDE_SOLVE", 1e-6)
    ran = cli("run", scenario, "--actors", "none", "--set", "stop.epochs=20")
    assert ran.err.count("`prodform solve` calculates the same rates") == hints


@pytest.mark.parametrize(("seconds_left", "idle", "notes"), [(90, 60, 1), (5, 60, 0), (90, 0, 0)])
def test_a_long_run_says_once_that_cores_are_idle(seconds_left, idle, notes):
    told = []
    hints = Hints(scenario_from("routing", {}), Notes((), told.append))
    for seconds in (1, 5, 9):
        outlook = Outlook("tuning", 0.1)
        hints.watch(Progress(None, 0, 0, outlook, seconds, 0, seconds_left, idle_cores=idle))
    assert ["60 cores idle for want of copies" in note for note in told] == [True] * notes


def test_a_run_that_is_cut_short_points_to_solve_which_is_right(cli):
    ran = cli("run", TANDEM, "--actors", "none", "--set", "stop.epochs=5")
    assert (ran.status, "`prodform solve` calculates" in ran.out) == (3, True)
    rates = [agent["rate"] for agent in cli("solve", TANDEM, "--json").json["agents"]]
    assert rates == pytest.approx([20 / 19] * 3)
