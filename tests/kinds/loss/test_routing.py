"""Routes: how they are found, and how classes choose between them."""

import csv
import itertools
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import Triangle, assert_near, figures, of_routes

import prodform

TRIANGLE = Triangle([4, 8, 7], [5, 2, 2.5])
ENGINES = pytest.mark.parametrize("engine", ["events", "replicas"])


def backbone(name, demand, capacity):
    network = {"topohub": f"sndlib/{name}", "demand": demand, "capacity": capacity, "routes": 3}
    return {"network": {"kind": "loss"} | network, "objective": {"kind": "routing"}}


@ENGINES
def test_the_tuned_split_of_a_triangle_is_a_wardrop_point(engine):
    tuned = prodform.run(TRIANGLE.settings, engine=engine, actors="none")
    shares, frame = of_routes(tuned, "share"), tuned.to_frame()
    assert tuned.status == "converged" and 0.2 < shares[1, 0] < 0.8
    assert TRIANGLE.is_wardrop(shares, 0.02, 0.001)
    assert not TRIANGLE.is_wardrop(np.array([[1.0] * 3, [0] * 3]), 0.02, 0.001)
    assert list(frame.blocking_before) == pytest.approx(TRIANGLE.blocking(np.eye(2)[:, [0] * 3])[0])
    assert list(frame.blocking) == pytest.approx(
        (shares * of_routes(tuned, "blocking")).sum(axis=0)
    )
    again = prodform.simulate(TRIANGLE.settings, 20_000, rates=tuned, engine=engine, seed=7)
    assert (of_routes(again, "share") == shares).all()
    assert_near(again, TRIANGLE.carried(shares))
    errors = again.to_frame().blocking - (shares * TRIANGLE.blocking(shares)).sum(axis=0)
    assert (errors.abs() < 4.5 / 1.96 * again.to_frame().blocking_ci95).all()


def test_solve_finds_the_wardrop_point_and_names_who_misses_a_goal():
    with pytest.warns(UserWarning, match="more than their goal: c0$"):
        best = prodform.solve(TRIANGLE.settings, blocking={"c0": 0.01, "c1": 0.5, "c2": 0.5})
    shares = of_routes(best, "share")
    assert TRIANGLE.is_wardrop(shares, 1e-6, 0) and best.to_dict()["above_goal"] == ["c0"]
    assert of_routes(best, "blocking") == pytest.approx(TRIANGLE.blocking(shares))
    carried = shares * TRIANGLE.loads * (1 - TRIANGLE.blocking(shares))
    first_link = carried[0, 0] + carried[1, 1:].sum()
    assert best.to_dict()["links"][0]["utilisation"] == pytest.approx(first_link / 4)


@pytest.mark.parametrize("case", [("nobel-us", 2, 28), ("polska", 3, 36), ("abilene", 2, 44)])
@pytest.mark.long
def test_routing_halves_the_worst_blocking_of_real_backbones(case):
    tuned = prodform.run(backbone(*case), engine="replicas", tolerance=0.1, actors="none")
    before, after = (
        prodform.simulate(backbone(*case), 5000, rates=rates, seed=2).to_frame()
        for rates in (None, tuned)
    )
    assert tuned.status == "converged"
    assert (after.blocking + after.blocking_ci95).max() < before.blocking.max() / 2
    assert list(tuned.to_frame().blocking_before) == pytest.approx(list(before.blocking), abs=0.02)


def test_traffic_leaves_a_link_that_fails_and_background_traffic_stays():
    changes = [{"at": 3000, "capacity": {"l1": 0}}]
    tuned = prodform.run(TRIANGLE.settings, changes=changes, fixed=["c0"], actors="none")
    assert tuned.status == "converged"
    assert of_routes(tuned, "share") == pytest.approx(np.array([[1, 0, 1], [0, 1, 0]]), abs=0.03)


@ENGINES
def test_shares_survive_files_resumes_and_shards(engine, cli):
    two = nx.disjoint_union(nx.cycle_graph(3), nx.complete_graph(4))
    network = prodform.loss(two, demand={(0, 1): 6, (1, 2): 1, (3, 4): 7}, capacity=5, routes=3)
    keywords = {"objective": "routing", "engine": engine, "actors": "none", "tolerance": 0.1}
    prodform.run(network, out="out", epochs=12, shards=2, **keywords)
    resumed = prodform.run(network, out="out", resume=True, **keywords)
    assert figures(resumed) == figures(prodform.run(network, shards=2, **keywords))
    assert figures(resumed) == figures(prodform.load("out"))
    agents = resumed.to_dict()["agents"]
    assert [len(agent["routes"]) for agent in agents] == [2, 2, 3]
    rows = list(csv.DictReader(Path("out/routes.csv").read_text().splitlines()))
    assert (rows[1]["links"], float(rows[1]["share"])) == (
        "0-2 + 1-2",
        agents[0]["routes"][1]["share"],
    )
    args = "--time", 300, "--json"
    first = cli("simulate", "out/scenario.toml", "--rates", "out", "--out", "again", *args).json
    assert first["agents"] == cli("simulate", "again/scenario.toml", *args).json["agents"]
    assert first["agents"][2]["routes"][2]["share"] == agents[2]["routes"][2]["share"] > 0


@pytest.mark.parametrize("seed", range(6))
def test_routes_are_the_shortest_simple_paths(seed):
    rng = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(8, 4, 0.5, seed=seed)
    nx.set_edge_attributes(graph, {edge: int(rng.integers(0, 9)) for edge in graph.edges}, "km")
    length = "km" if seed % 2 else None

    def cost(links):
        return sum(
            graph.edges[tuple(map(int, link.split("-")))]["km"] if length else 1 for link in links
        )

    network = prodform.loss(graph, demand=1, capacity=5, routes=3, length=length)
    single = prodform.loss(graph, demand=1, capacity=5, length=length)
    assert [routes[:1] for routes in network.route_names()] == single.route_names()
    for name, routes in zip(network.names, network.route_names(), strict=True):
        paths = nx.all_simple_edge_paths(graph, *map(int, name.split("-")))
        costs = sorted(cost(f"{a}-{b}" for a, b in path) for path in paths)
        assert list(map(cost, routes)) == costs[:3] and len(set(map(tuple, routes))) == 3
    ties = sum(
        len(list(nx.all_shortest_paths(graph, *pair))) > 1
        for pair in itertools.combinations(graph, 2)
    )
    assert length or any(note.startswith(f"{ties} of 28 shortest routes") for note in single.notes)


def test_routes_by_length_do_not_depend_on_names(data):
    rows = [line.split() for line in (data / "graphs/nsfnet_chen.txt").read_text().splitlines()]
    edges = [
        (a, b, float(km) + i / 97)
        for i, (a, b, km) in enumerate(r for r in rows if len(r) == 3 and r[0].isdigit())
    ]
    renamed = [(f"n{99 - int(a)}", f"n{99 - int(b)}", km) for a, b, km in edges]
    first, second = (
        sorted(
            prodform.solve(
                prodform.loss(own, demand=1, capacity=16, length="weight"), fixed=True
            ).blocking.values()
        )
        for own in (edges, renamed)
    )
    assert first == pytest.approx(second)


def test_each_direction_of_a_duplex_link_has_its_own_circuits():
    line = nx.DiGraph([("a", "b", {"c": 4}), ("b", "a", {"c": 12}), ("b", "c", {"c": 900})])
    network = prodform.loss(line, demand={("a", "c"): 2, ("c", "a"): 10}, capacity="c", duplex=True)
    assert network.route_names() == [[["a-b", "b-c"]], [["c-b", "b-a"]]]
    blocking = prodform.solve(network, fixed=True).blocking
    assert list(blocking.values()) == pytest.approx([2 / 21, 0.1197391884])
    assert len(prodform.loss(line, demand=1, capacity=3, duplex=True)) == 6


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"objective": "target", "share": 0.5}, 'need objective.kind = "routing"'),
        ({"start": 0.0}, "a list with a share for each"),
        ({"start": {"c0": [0.5, 0.6]}}, "sum to 1"),
        ({"estimator": "sensing"}, "no use for this"),
        ({"blocking": 5}, "0.01 for 1%"),
        ({"settings": {"network.classes.c0.route": ["l0"]}}, "either `route` or `routes`"),
        ({"settings": {"network.classes.c0.routes": [["l0"], ["l0"]]}}, "each route once"),
        ({"settings": {"network.classes.c0.routes": [["l0"], ["l9"]]}}, "no link has this name"),
    ],
)
def test_bad_routing_is_refused(keywords, cause):
    with pytest.raises(prodform.InputError, match=cause):
        prodform.run(TRIANGLE.settings, actors="none", **keywords)


@pytest.mark.long
def test_shares_are_never_dropped_in_silence():
    best = prodform.solve(backbone("abilene", 2, 44))
    with pytest.raises(prodform.InputError, match="the whole result"):
        prodform.simulate(backbone("abilene", 2, 44), 100, rates=best.r)
    with pytest.raises(prodform.InputError, match="other routes in the result"):
        prodform.simulate(backbone("abilene", 2, 44), 100, rates=best, routes=1)
    with pytest.raises(prodform.InputError, match="a length of 0 or more"):
        prodform.loss(nx.Graph([(0, 1, {"km": 1}), (1, 2)]), demand=1, capacity=1, length="km")


def test_the_comparison_keeps_fixed_classes_and_counts_present_loads():
    split, changes = np.array([[0.2, 1, 1], [0.8, 0, 0]]), [{"at": 100, "off": ["c2"]}]
    best = prodform.solve(TRIANGLE.settings, fixed=pd.Index(["c0"]), start={"c0": [0.2, 0.8]})
    assert list(best.to_frame().blocking_before) == pytest.approx(
        (split * TRIANGLE.blocking(split)).sum(axis=0)
    )
    tuned = prodform.run(TRIANGLE.settings, changes=changes, actors="none")
    assert tuned.to_dict()["all_calls"]["blocking"] == pytest.approx(
        np.average(tuned.blocking, weights=[5, 2, 0]), rel=0.02
    )
