"""A user's code is tried on made-up readings before the run."""

import warnings

import numpy as np
import pytest
from support import figures, generated

import prodform

LINE = generated("line", n=5)
QUICK = {"share": 0.5, "tolerance": 0, "actors": "none"}


class Scaled(prodform.Rule):
    def __init__(self, change):
        self.change = change

    def update(self, r, gradient, step, seen, state):
        return r - step * self.change(gradient, r, seen), state


class Remembering(prodform.Rule):
    def __init__(self, keep=0.5, name="sum"):
        self.keep, self.name = keep, name

    def init(self, r):
        return {self.name: np.zeros_like(r)}

    def update(self, r, gradient, step, seen, state):
        total = self.keep * state[self.name] + gradient
        return r - step * total, {self.name: total}


ACROSS = {
    "mean": lambda g, r, seen: g - g.mean(),
    "norm": lambda g, r, seen: g / np.linalg.norm(g),
    "neighbour": lambda g, r, seen: g + 0.01 * np.roll(r, 1),
    "largest": lambda g, r, seen: g * (g == g.max()),
    "reading": lambda g, r, seen: g / seen.occupancy.sum(),
    "measurement": lambda g, r, seen: g / (1 + seen.measurements["queue"].max()),
}


@pytest.mark.parametrize("change", ACROSS.values(), ids=ACROSS)
def test_a_rule_that_looks_across_its_arrays_is_refused_at_the_start(change):
    with pytest.raises(prodform.InputError, match="Scaled looks across its arrays"):
        prodform.check(LINE, share=0.5, arrivals=0.1, rule=Scaled(change))


def test_so_is_such_an_objective():
    class Equal(prodform.Objective):
        def gradient(self, seen, r):
            return seen.occupancy - seen.occupancy.mean()

    with pytest.raises(prodform.InputError, match="Equal looks across its arrays"):
        prodform.run(LINE, objective=Equal(), actors="none")


def test_a_rule_may_have_values_by_agent_or_draw_at_random():
    by_agent = Scaled(lambda g, r, seen: g * np.arange(1, 6))
    assert prodform.run(LINE, rule=by_agent, epochs=3, **QUICK).status == "finished"
    drawn = []
    noisy = Scaled(lambda g, r, seen: drawn.append(np.random.random()) or g * drawn[-1])
    np.random.seed(1)
    prodform.run(LINE, rule=noisy, epochs=3, **QUICK)
    assert drawn[-3:] == np.random.RandomState(1).random(3).tolist()


@pytest.mark.parametrize("other", [Remembering(0.9), Remembering(name="x"), prodform.Rule()])
def test_a_resume_with_another_rule_says_so(other):
    prodform.run(LINE, rule=Remembering(), epochs=5, out="out", **QUICK)
    with pytest.warns(UserWarning, match="not the one that the run had"):
        result = prodform.run(LINE, rule=other, epochs=9, out="out", resume=True, **QUICK)
    assert len(result.history) == 9
    kept = [name for name in np.load("out/checkpoint.npz") if name.startswith("agents.rule.")]
    assert kept == [f"agents.rule.{name}" for name in other.init(np.zeros(1))]


def test_a_resume_with_the_same_rule_is_quiet_and_exact():
    prodform.run(LINE, rule=Remembering(), epochs=5, out="out", **QUICK)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        resumed = prodform.run(LINE, rule=Remembering(), epochs=9, out="out", resume=True, **QUICK)
    assert figures(resumed) == figures(prodform.run(LINE, rule=Remembering(), epochs=9, **QUICK))
