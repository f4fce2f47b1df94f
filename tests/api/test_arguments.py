"""No argument is misread, or dropped in silence."""

import itertools
import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from support import assert_near, figures, law

import prodform
from benchmarks.problems import Wish
from prodform.api.keywords import key_of
from prodform.keys.sections import NoKeyword
from prodform.kinds.csma.keys import CsmaKeys
from prodform.kinds.registry import KINDS

LINE = prodform.csma(nx.path_graph(5))


def test_rates_are_rates_and_r_is_their_logarithm():
    timing = {"mean_holding": [1, 2, 0.5, 1, 3]}
    solved = prodform.solve(LINE, target=1 / 3, **timing)
    frame = solved.to_frame()
    forms = [solved, solved.rate, solved.r, dict(solved.r), frame.rate, frame.r]
    for given in [*({"rates": form} for form in forms), {"r": solved.r}, {"start": solved.rate}]:
        measured = prodform.simulate(LINE, 5e4, **given, **timing)
        assert np.asarray(measured.r) == pytest.approx(np.log([1, 2, 2, 2, 1]), abs=1e-12)
    assert_near(measured, 1 / 3)
    queue = prodform.solve("erlang")
    assert prodform.simulate("erlang", 10, rates=queue.rate).r == queue.r
    with pytest.raises(prodform.InputError, match="a result's occupancy"):
        prodform.simulate(LINE, 10, rates=solved.occupancy)


@pytest.mark.parametrize(
    ("task", "source", "keywords", "words"),
    [
        ("solve", LINE, {"objective": Wish(np.full(5, 0.1)), "target": 0.2}, "objective.target"),
        ("solve", "erlang", {"marginal_cost": abs, "cost": [0, 1]}, "no other cost"),
        ("solve", "six-link", {"marginal_cost": abs, "objective": "target"}, "no other cost"),
        ("solve", "erlang", {"marginal_cost": abs, "objective": Wish(1)}, "of your own"),
        ("solve", LINE, {"target": 0.2, "settings": {"objective.target": 0.1}}, "twice"),
        ("simulate", LINE, {"time": 9, "rates": 0, "start": 1}, "only one"),
        ("simulate", LINE, {"time": 9, "rates": 0, "r": 1}, "only one"),
    ],
)
def test_arguments_that_contradict_each_other_are_refused(task, source, keywords, words):
    with pytest.raises(prodform.InputError, match=words):
        getattr(prodform, task)(source, **keywords)


@pytest.mark.parametrize(
    ("task", "keywords", "words"),
    [
        ("simulate", {"time": 9, "target": 0.1, "epochs": 3}, "objective.target, stop.epochs"),
        ("simulate", {"time": 9, "step": lambda n: 1}, "schedule.step"),
        ("simulate", {"time": 9, "changes": [{"at": 10, "off": [1]}]}, "before the change at 10"),
        ("solve", {"fixed": True, "bounds": (-1, 1)}, "agents.bounds"),
        ("solve", {"estimator": "sensing"}, "agents.estimator"),
    ],
)
def test_an_argument_that_a_task_does_not_use_is_named(task, keywords, words):
    with pytest.warns(UserWarning, match=words):
        getattr(prodform, task)("fair-line", **keywords)


def test_none_is_the_same_as_leaving_a_keyword_out():
    nothing = dict.fromkeys(["cost", "marginal_cost", "settings", "objective", "share", "start"])
    with warnings.catch_warnings(action="error"):
        assert figures(prodform.solve("six-link", **nothing)) == figures(prodform.solve("six-link"))


@pytest.mark.long
def test_sixteen_spins_are_solved_and_run_without_an_unasked_optimum():
    spins = np.array(list(itertools.product([-1, 1], repeat=16)))
    first, second = np.triu_indices(16, 1)
    A = np.hstack([spins, spins[:, first] * spins[:, second]])
    r, form = np.random.default_rng(1).normal(0, 0.2, 136), {"network": {"kind": "product-form"}}
    form["network"]["A"], target = A, law(A, 0, r) @ A
    solved = prodform.solve(form, target=target)
    assert (np.asarray(solved.r), solved.to_dict()["epochs"] < 12) == (pytest.approx(r), True)
    frame = prodform.run(form, target=target, absolute=0.01, epochs=3, actors="none").to_frame()
    assert "exact_occupancy" in frame and "exact_r" not in frame
    with pytest.raises(prodform.InputError, match="infeasible"):
        prodform.solve(form, target=np.where(np.arange(136) < 16, 0.9, -0.5))


RELEASED_KEYWORDS = """
    seed mean_holding holding file_format threshold sheet channel channel_spacing channels slot
    routes length duplex customers stations coupling blocking data objective target share alpha
    fairness beta weight cost admission start bounds estimator engine replicas preset step period
    tolerance absolute epochs seconds changes time fixed
"""


def test_every_released_keyword_stands_for_a_key_and_a_new_key_needs_no_second_mention(monkeypatch):
    assert [word for word in RELEASED_KEYWORDS.split() if key_of(word) == word] == [
        "seed",
        "changes",
    ]

    class MoreKeys(CsmaKeys):
        power: float = 1
        antenna: NoKeyword[str] = "whip"

    monkeypatch.setitem(KINDS, "csma", replace(KINDS["csma"], keys=MoreKeys))
    assert (key_of("power"), key_of("antenna")) == ("network.power", "antenna")


def test_a_builder_names_a_keyword_that_it_does_not_take():
    with pytest.raises(prodform.InputError, match="did you mean 'hops'"):
        prodform.csma(nx.path_graph(3), hop=1)
    with pytest.raises(prodform.InputError, match=r"links = .*unknown"):
        prodform.loss(nx.path_graph(3), demand=1, links={"a": 1})
