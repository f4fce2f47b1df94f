"""`backlog` under `tracking`, and what a result says when tuning has made things worse."""

import networkx as nx
import numpy as np
import pytest
from support import CASES

import prodform
from benchmarks.packet_problems import longest_queue, random_loads


def test_the_case_leaves_no_queue_much_above_the_untuned():
    case = CASES / "answers" / "varying-load.toml"
    tuned, untuned = prodform.run(case, actors="none"), prodform.simulate(case, 200_000)
    for now, before in zip(tuned.to_dict()["stages"], untuned.to_dict()["stages"], strict=True):
        queues = [max(link["queue"] for link in stage["agents"]) for stage in (now, before)]
        assert queues[0] < 1.2 * queues[1]
    assert longest_queue(tuned) < 3 and "Worse" not in repr(tuned)


@pytest.mark.parametrize("when_empty", ["silent", "dummy"])
@pytest.mark.parametrize("graph", [nx.path_graph(5), nx.cycle_graph(5), nx.star_graph(6)])
@pytest.mark.long
def test_no_mean_queue_is_long_under_random_loads(graph, when_empty):
    loads = random_loads(graph, np.random.default_rng(1), stages=5)
    result = prodform.run(prodform.csma(graph), when_empty=when_empty, actors="none", **loads)
    assert longest_queue(result) < 25


def test_a_run_that_ends_far_worse_than_before_says_so_first(cli):
    light = prodform.csma(nx.path_graph(3), arrivals=0.05)
    with pytest.warns(UserWarning, match="worse than before"):
        result = prodform.run(light, objective="backlog", actors="none", out="out")
    assert repr(result).startswith("<Result: Worse than before: ")
    assert repr(prodform.load("out")) == repr(result) and "Converged" in repr(result)
    asked_for = prodform.run(light, objective="delay", delay=50, actors="none")
    assert repr(asked_for).startswith("<Result: Converged")


def test_so_does_one_that_makes_a_queue_unstable():
    light = prodform.csma(nx.path_graph(2), arrivals=0.2)
    result = prodform.run(light, target=[0.1, 0.3], when_empty="dummy", actors="none")
    assert repr(result).startswith("<Result: Worse than before: the queues of 0 grow without end")


def test_so_do_routes_and_wifi_plans():
    links = {"wide": 30, "narrow": 1}
    classes = {"a": {"routes": [["wide"], ["narrow"]], "offered": 10}}
    trunk = {"network": {"kind": "loss", "links": links, "classes": classes}}
    quick = {"epochs": 2, "actors": "none"}
    routed = prodform.run(trunk, objective="routing", start={"a": [0, 1]}, step=1e-9, **quick)
    assert repr(routed).startswith("<Result: Worse than before: ")
    pair = prodform.csma(nx.path_graph(2), mac="802.11")

    class Lopsided(prodform.Rule):
        def update(self, r, gradient, step, seen, state):
            return np.array([-3.0, 4.0]), state

    plan = prodform.run(
        pair, objective="wifi-plan", goodput=20, rule=Lopsided(), **quick | {"epochs": 20}
    )
    assert repr(plan).startswith("<Result: Worse than before: 0 gets ")
