"""The paper's rule, and what an agent may know."""

import numpy as np
import pytest

import prodform
from prodform.agents.agent import Agents
from prodform.api.keywords import scenario_from
from prodform.messages.epoch import Epoch, Question
from prodform.messages.reading import Reading


def test_the_paper_preset_is_the_papers_equation():
    run = prodform.run("fair-line", preset="paper", bounds=(-0.1, 0.45), epochs=30, actors="none")
    history, r = run.history, 0.0
    assert list(history.period) == list(range(1, 31))
    for n, (used, measured) in enumerate(
        zip(history["r:1"], history["occupancy:1"], strict=True), 1
    ):
        assert used == pytest.approx(r, abs=1e-15)
        r = min(max(r - (measured - 1 / 3) / n, -0.1), 0.45)
    assert run.r[1] == pytest.approx(r, abs=1e-15)


def test_an_explicit_schedule_is_applied_as_written():
    schedule = {"step": {"scale": 3, "power": 0.75}, "period": {"scale": 7, "power": 0.5}}
    history = prodform.run("fair-line", epochs=9, start=0.5, actors="none", **schedule).history
    n = np.arange(1, 10)
    assert history.period.to_numpy() == pytest.approx(7 * n**0.5)
    moves = -3 / n**0.75 * (history["occupancy:2"] - 1 / 3)
    assert np.diff(history["r:2"]) == pytest.approx(moves[:-1])


@pytest.mark.parametrize(
    "name", ["six-link", "sensing", "utility", "admission", "free-channels", "routing"]
)
def test_an_agent_is_deaf_to_the_readings_of_others(name):
    brief, rng = scenario_from(name, {}).brief, np.random.default_rng(1)
    packs = Agents(brief, {}), Agents(brief, {}), Agents(brief.of(np.array([1])), {})
    for n in range(1, 40):
        epoch = Epoch(n, n - 1, n, Question(0.5, z=2), step=0.3, weight=1 / n)
        ours, others = rng.random((2, 3, *brief.start.shape)) / 2
        others[..., 1] = ours[..., 1]
        a, b, alone = (
            np.vstack(
                [*p.respond(epoch, Reading(np.atleast_2d(x[0])[0], *x[1:])), p.r, p.averaged_r]
            )
            for p, x in zip(packs, (ours, others, ours[..., 1:2]), strict=True)
        )
        assert list(a[:, 1]) == list(b[:, 1]) == list(alone[:, 0])
    assert list(a[:, 0]) != list(b[:, 0])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_target_of_ones_own_that_is_zero_is_refused():
    class Silent(prodform.Objective):
        def target(self, r):
            return np.zeros(len(r))

    with pytest.raises(prodform.InputError, match="gain is not finite"):
        prodform.run("fair-line", objective=Silent(), actors="none")
