"""The clique formula, and the sample that says how far off a formula is."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from support import csma_occupancy, generated

import prodform
from prodform.kinds.csma import sample_check


def by_definition(graph, gamma):
    cliques = [frozenset(clique) for clique in nx.enumerate_all_cliques(graph)]
    r = np.log(gamma)
    for clique in cliques:
        count = sum((-1) ** len(larger - clique) for larger in cliques if larger >= clique)
        r[list(clique)] -= count * math.log(1 - gamma[list(clique)].sum())
    return r


def rates(graph, target, method="cliques"):
    return np.asarray(prodform.solve(prodform.csma(graph), target=target, method=method).r)


@pytest.fixture
def unsampled(monkeypatch):
    monkeypatch.setattr(sample_check, "checked", lambda links, record, lab: record)


@pytest.mark.parametrize("seed", range(25))
def test_it_is_exact_on_random_chordal_graphs(seed, unsampled):
    rng = np.random.default_rng(seed)
    size, density = int(rng.integers(1, 14)), rng.uniform(0.1, 0.8)
    graph = nx.complete_to_chordal_graph(nx.gnp_random_graph(size, density, seed))[0]
    r = rng.uniform(-3, 2, size)
    assert rates(graph, csma_occupancy(graph, r)) == pytest.approx(r, abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_sum_over_all_cliques_on_any_graph(seed, unsampled):
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(11, rng.uniform(0.3, 0.85), seed)
    gamma = rng.uniform(0.01, 0.09, 11)
    assert rates(graph, gamma) == pytest.approx(by_definition(graph, gamma), abs=1e-10)


def test_cliques_of_over_a_hundred_links_are_no_trouble(unsampled):
    rng = np.random.default_rng(1)
    starts = rng.uniform(0, 3, 350)
    pairs = itertools.combinations(range(350), 2)
    graph = nx.empty_graph(350)
    graph.add_edges_from((a, b) for a, b in pairs if abs(starts[a] - starts[b]) < 1)
    gamma = rng.uniform(0.001, 0.008, 350)
    assert rates(graph, gamma) == pytest.approx(rates(graph, gamma, "chordal"), abs=1e-9)


def test_where_cliques_explode_it_is_refused_or_gives_way(unsampled, monkeypatch):
    monkeypatch.setattr("prodform.analysis.optimum.BUDGET", 1e3)
    octahedron = prodform.csma(nx.complete_multipartite_graph(*[2] * 40))  # it has 3^40 cliques
    with pytest.raises(prodform.InputError, match="too many cliques"):
        prodform.solve(octahedron, target=0.005, method="cliques")
    assert prodform.solve(octahedron, target=0.005).to_dict()["method"] == "bethe"


@pytest.mark.parametrize("method", ["chordal", "cliques", "bethe"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"target": 0.2, "changes": [{"at": 0, "mean_holding": 2.0}]},
        {"target": [0.2, 0.3, 0, 0.1, 0.4]},
        {"target": 0.2, "changes": [{"at": 0, "off": [1]}]},
    ],
)
def test_formulas_allow_for_holding_times_and_for_links_that_are_off(method, keywords):
    line = prodform.csma(nx.path_graph(5))
    solved, exact = (prodform.solve(line, method=m, **keywords) for m in (method, "elimination"))
    assert solved.to_dict()["epochs"] == 0
    for field in ("r", "occupancy"):
        assert getattr(solved, field) == pytest.approx(getattr(exact, field), abs=1e-8)


def test_a_few_links_that_do_not_settle_leave_the_worst_error_unknown():
    graph = nx.disjoint_union(nx.grid_2d_graph(8, 8), nx.path_graph(3500))
    keywords = {"fixed": True, "method": "bethe", "start": [3] * 64 + [0] * 3500}
    solved = prodform.solve(prodform.csma(graph), **keywords).to_dict()
    found = solved["sampled_error"]
    assert (found["links"], found["unsettled"], found["worst"]) == (3500, 64, None)
    assert "may be far worse for 64 links" in " ".join(solved["notes"])


def test_it_says_what_it_needs():
    triangle = prodform.csma(nx.complete_graph(3))
    for keywords in ({"fixed": True}, {"channels": 2, "target": 0.2}):
        with pytest.raises(prodform.InputError, match="needs targets, one channel and no fixed"):
            prodform.solve(triangle, method="cliques", **keywords)
    with pytest.raises(prodform.InputError, match="infeasible"):
        prodform.solve(triangle, target=0.4, method="cliques", force=True)


@pytest.mark.parametrize(
    ("method", "keywords"),
    [("cliques", {"share": 0.8}), ("bethe", {"share": 0.8}), ("bethe", {"fixed": True})],
)
@pytest.mark.parametrize("channels", [1, 2])
def test_the_sampled_error_is_the_true_one(method, keywords, channels):
    graph = nx.random_geometric_graph(14, 0.42, seed=1)
    network = prodform.csma(graph, channels=1 if method == "cliques" else channels)
    solved = prodform.solve(network, method=method, seed=channels, **keywords)
    true = prodform.solve(network, fixed=True, start=solved.r)
    assert true.to_dict()["exact"] and "sampled_error" not in true.to_dict()
    errors = np.abs(np.asarray(true.occupancy) / np.asarray(solved.occupancy) - 1)
    found = solved.to_dict()["sampled_error"]
    assert found["links"] == 14 and 0 < found["noise"] < 1e-3
    assert found["median"] == pytest.approx(np.median(errors), abs=4 * found["noise"])
    assert found["worst"] == pytest.approx(errors.max(), abs=6 * found["noise"])
    assert any("at worst" in note for note in solved.to_dict()["notes"])


def test_a_part_of_a_large_graph_shows_the_error_of_the_whole(monkeypatch):
    """On a torus all links are alike, so a border that told would show as a worse link."""
    torus = generated("grid", n=10_000, periodic=True)
    whole = prodform.solve(torus, target=0.2).to_dict()["sampled_error"]
    monkeypatch.setattr(sample_check, "_MOST_LINKS", 3000)
    monkeypatch.setattr(sample_check, "_JUDGED", 300)
    part = prodform.solve(torus, target=0.2).to_dict()["sampled_error"]
    assert 300 <= part["links"] < 600 and whole["links"] == 10_000
    assert part["median"] == pytest.approx(whole["median"], abs=whole["noise"])
    assert part["worst"] < part["median"] + 6 * part["noise"]


def test_a_sample_that_keeps_to_its_phases_claims_no_error():
    solved = prodform.solve(generated("grid", n=1600, periodic=True), target=0.47).to_dict()
    assert solved["sampled_error"] is None
    assert any("not known" in note and "does not settle" in note for note in solved["notes"])


def test_a_graph_with_no_small_part_claims_no_error(monkeypatch):
    monkeypatch.setattr(sample_check, "_MOST_LINKS", 500)
    monkeypatch.setattr(sample_check, "_JUDGED", 100)
    expander = prodform.csma(nx.random_regular_graph(5, 2000, seed=1))
    solved = prodform.solve(expander, share=0.5).to_dict()
    assert solved["sampled_error"] is None and "no small part" in " ".join(solved["notes"])


@pytest.mark.long
def test_a_geometric_graph_gets_nearly_the_right_rates_and_is_told_how_nearly():
    network = generated("geometric", n=3000, degree=10, seed=1)
    solved = prodform.solve(network, share=0.8)
    keywords = {"engine": "replicas", "estimator": "sensing", "seed": 2}
    measured = prodform.simulate(network, 40_000, r=solved.r, **keywords)
    errors = np.abs(np.asarray(measured.occupancy) / np.asarray(solved.target) - 1)
    assert np.median(errors) < 0.005 and errors.max() < 0.06
    assert solved.to_dict()["sampled_error"]["worst"] == pytest.approx(errors.max(), abs=0.005)
