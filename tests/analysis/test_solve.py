import math

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog, minimize_scalar
from scipy.special import gammaln, logsumexp
from support import (
    SIX_LINKS,
    SIX_SHARES,
    csma_occupancy,
    csma_states,
    erlang_b,
    generated,
    loss_occupancy,
    loss_settings,
    random_loss,
    usage_matrix,
)

import prodform
from prodform.analysis.targets import assess
from prodform.api.keywords import scenario_from
from prodform.exact.stretch import stretch_from_centre

SEEDS = range(12)


def verdict(source, **keywords):
    return assess(scenario_from(source, keywords), 60)


@pytest.mark.parametrize("method", ["enumeration", "elimination"])
@pytest.mark.parametrize("seed", SEEDS)
def test_csma_methods_agree_with_brute_force_both_ways(seed, method):
    graph, r = (
        nx.gnp_random_graph(11, 0.05 + seed / 15, seed),
        np.random.default_rng(seed).normal(size=11),
    )
    network, exact = prodform.csma(graph), csma_occupancy(graph, r)
    forward = prodform.solve(network, fixed=True, start=r, method=method)
    assert np.asarray(forward.occupancy) == pytest.approx(exact, rel=1e-12)
    assert np.asarray(prodform.solve(network, target=exact, method=method).r) == pytest.approx(
        r, abs=1e-7
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_formulas_are_exact_where_they_should_be(seed):
    r = np.random.default_rng(seed).normal(size=12)
    chordal = nx.complete_to_chordal_graph(nx.gnp_random_graph(12, 0.25, seed))[0]
    tree = nx.random_labeled_tree(12, seed=seed)
    for graph, method in ((chordal, "chordal"), (tree, "bethe")):
        solved = prodform.solve(
            prodform.csma(graph), target=csma_occupancy(graph, r), method=method
        )
        assert np.asarray(solved.r) == pytest.approx(r, abs=1e-9)
    forward = prodform.solve(prodform.csma(tree), fixed=True, start=r, method="bethe")
    assert np.asarray(forward.occupancy) == pytest.approx(csma_occupancy(tree, r), rel=1e-9)


@pytest.mark.parametrize("method", ["auto", "gradient"])
def test_the_six_links_at_load_098(method):
    solved = prodform.solve(prodform.csma(SIX_LINKS), target=0.98 * SIX_SHARES, method=method)
    known = [3.4202, 4.7572, 5.1910, 2.7739, 3.8777, 2.7739]
    assert np.asarray(solved.r) == pytest.approx(known, abs=6e-5)


def test_the_fair_line_with_a_longer_range():
    degree = np.array([2, 3, 4, 4, 4, 3, 2])
    solved = prodform.solve(generated("line", n=7, range=2), target=0.5 / (1 + 3 * 0.5))
    assert np.asarray(solved.rate) == pytest.approx(0.5 * 1.5 ** (degree - 2))


def test_bethe_is_marked_and_misses_on_a_cycle_by_the_known_amount():
    cycle = prodform.csma(nx.cycle_graph(4))
    solved = prodform.solve(cycle, target=0.25, method="bethe")
    assert (solved.rate[0], solved.to_dict()["exact"]) == (pytest.approx(0.75), False)
    assert prodform.solve(cycle, fixed=True, start=solved.r).occupancy[0] == pytest.approx(
        0.2560976
    )
    with pytest.raises(prodform.InputError, match="not chordal"):
        prodform.solve(cycle, target=0.25, method="chordal")


@pytest.mark.parametrize(("n", "sets"), list(enumerate([2, 7, 63, 1234, 55447, 5598861], 1)))
def test_independent_sets_of_grids_are_counted(n, sets):
    """A link that conflicts with all others is active with chance 1/(sets + 1)."""
    graph = nx.grid_2d_graph(n, n)
    graph.add_edges_from(("all", node) for node in list(graph))
    assert 1 / prodform.solve(prodform.csma(graph), fixed=True).occupancy["all"] == pytest.approx(
        sets + 1, rel=1e-11
    )


def test_wide_cliques_and_huge_rates_do_not_overflow():
    solved = prodform.solve(prodform.csma(nx.complete_graph(80)), fixed=True, start=900)
    assert (solved.to_dict()["method"], solved.occupancy[3]) == (
        "elimination",
        pytest.approx(1 / 80),
    )


def test_what_is_too_large_is_approximated_or_refused():
    torus = generated("grid", n=1600, periodic=True)
    assert prodform.solve(torus, share=0.8).to_dict()["method"] == "cliques"
    with pytest.raises(prodform.InputError, match="table cells"):
        prodform.solve(torus, fixed=True, method="enumeration")
    backbone = prodform.solve("germany50")
    assert (backbone.to_dict()["exact"], backbone.status) == (False, "finished")
    assert np.asarray(backbone.occupancy) == pytest.approx(np.asarray(backbone.target))


def test_the_motes_are_solved_exactly(data):
    network = {"kind": "csma", "positions": data / "positions" / "mote_locs.txt", "radius": 8}
    solved = prodform.solve({"network": network}, share=0.8)
    graph = nx.empty_graph(54)
    graph.add_edges_from(scenario_from({"network": network}, {}).network.edges().tolist())
    assert solved.to_dict()["exact"]
    assert csma_occupancy(graph, solved.r) == pytest.approx(np.asarray(solved.target), rel=1e-9)


@pytest.mark.parametrize("method", ["enumeration", "kaufman-roberts"])
@pytest.mark.parametrize("seed", SEEDS)
def test_loss_methods_agree_with_brute_force_both_ways(seed, method):
    capacities, classes = random_loss(np.random.default_rng(seed))
    source, r = loss_settings(capacities, classes), np.log([load for *_, load in classes])
    exact, forward = (
        loss_occupancy(capacities, classes, r),
        prodform.solve(source, fixed=True, method=method),
    )
    assert np.asarray(forward.occupancy) == pytest.approx(exact, rel=1e-12)
    assert np.asarray(forward.blocking) == pytest.approx(1 - exact / np.exp(r), abs=1e-12)
    assert np.asarray(prodform.solve(source, target=exact, method=method).r) == pytest.approx(
        r, abs=1e-7
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.long
def test_loss_networks_agree_with_line_solver(seed):
    lossn = pytest.importorskip("line_solver.api.lossn", reason="needs the extra `peers`")
    capacities, classes = random_loss(np.random.default_rng(100 + seed))
    offered, usage = np.array([load for *_, load in classes]), usage_matrix(capacities, classes)
    occupancy, blocking, *_ = lossn.lossn_manjunath(offered, usage, capacities)
    solved = prodform.solve(loss_settings(capacities, classes), fixed=True)
    assert np.asarray(solved.occupancy) == pytest.approx(np.ravel(occupancy), abs=1e-9)
    assert np.asarray(solved.blocking) == pytest.approx(np.ravel(blocking), abs=1e-9)


@pytest.mark.parametrize(
    ("servers", "load", "known"),
    [
        (100, 100, 0.0757004527),
        (1000, 1000, 0.0248119176),
        (15, 8.108, 0.01),
        (100, 84.0642, 0.01),
        (10**5, 1e5, None),
    ],
)
def test_erlang_b(servers, load, known):
    n = np.arange(servers + 1)
    terms = n * math.log(load) - gammaln(n + 1)
    queue = {"network": {"kind": "erlang", "servers": servers, "arrival_rate": load}}
    blocking = prodform.solve(queue, fixed=True).blocking["service"]
    assert blocking == pytest.approx(math.exp(terms[-1] - logsumexp(terms)), rel=1e-8)
    assert known is None or blocking == pytest.approx(known, rel=1e-4 if known == 0.01 else 1e-8)


@pytest.mark.parametrize("method", ["auto", "gradient"])
def test_the_erlang_optimum(method):
    best = minimize_scalar(lambda r: erlang_b(10, 8 / r) + 0.1 * r, bounds=(0.1, 10)).x
    assert prodform.solve("erlang", method=method).r["service"] == pytest.approx(best, rel=1e-5)


def test_reduced_load_is_the_erlang_fixed_point_and_exact_on_one_link():
    source = loss_settings([1, 1], [([0], 1, 1), ([1], 1, 1), ([0, 1], 1, 1)])
    solved = prodform.solve(source, fixed=True, method="reduced-load")
    assert np.asarray(solved.blocking) == pytest.approx([0.5857864, 0.5857864, 0.8284271])
    link = loss_settings([900], [([0], 1, 500), ([0], 7, 60)])
    rough, exact = (prodform.solve(link, fixed=True, method=m) for m in ("reduced-load", "auto"))
    assert np.asarray(rough.blocking) == pytest.approx(np.asarray(exact.blocking), rel=1e-9)


def test_the_five_cycle_is_feasible_only_below_04():
    cycle = prodform.csma(nx.cycle_graph(5))
    assert [verdict(cycle, target=t).feasible for t in (0.39, 0.4, 0.41)] == [True, False, False]
    assert verdict(cycle, target=0.41).factor == pytest.approx(0.4 / 0.41)


@pytest.mark.parametrize("seed", range(30))
def test_feasibility_agrees_with_an_lp_over_all_states(seed):
    graph, rng = nx.gnp_random_graph(12, 0.2 + seed / 70, seed), np.random.default_rng(seed)
    shares, A = rng.uniform(0.5, 1, 12), csma_states(graph)
    edge = shares / linprog(np.ones(len(A)), -A.T, -shares).fun
    assert verdict(prodform.csma(graph), target=0.995 * edge).feasible is True
    outside = verdict(prodform.csma(graph), target=1.005 * edge)
    assert (outside.feasible, outside.factor) == (False, pytest.approx(1 / 1.005))


@pytest.mark.parametrize("seed", SEEDS)
def test_feasibility_of_listed_states_agrees_with_one_lp(seed):
    rng = np.random.default_rng(seed)
    A = np.unique(rng.integers(-2, 3, (60, 4)), axis=0)
    centre, way = A.mean(axis=0), rng.normal(size=4)
    equations = np.block([[A.T, -way[:, None]], [np.ones(len(A)), 0]])
    reach = -linprog([0] * len(A) + [-1], A_eq=equations, b_eq=[*centre, 1]).fun
    for share in (0.9, 0.999, 1, 1.001, 1.1):
        found = stretch_from_centre(A, centre + share * reach * way, math.inf)
        assert found.at_least > 1 + 1e-7 if share < 1 else found.at_most == pytest.approx(1 / share)


def test_a_feasibility_test_with_no_time_gives_no_answer():
    form = {"network": {"kind": "product-form", "A": [[0, 0], [1, 0], [0, 1]]}}
    assert assess(scenario_from(form, {"target": 0.499}), 0).feasible is None


def test_faults_are_named():
    clique = verdict(prodform.csma(nx.lollipop_graph(4, 3)), target=0.3)
    assert (clique.at_fault, "clique" in clique.reason) == (["0", "1", "2", "3"], True)
    link = verdict(loss_settings([9, 10], [([0], 1, 1), ([1], 2, 1)]), target=[3, 6])
    assert (link.at_fault, link.factor, "link l1" in link.reason) == (["c1"], 10 / 12, True)
    # No link is overloaded on average, but two calls of size 2 never fit into 3 circuits.
    packing = verdict(loss_settings([3], [([0], 2, 1), ([0], 2, 1)]), target=0.6)
    assert (packing.at_fault, packing.factor) == (["c0", "c1"], pytest.approx(1 / 1.2))
    form = {"network": {"kind": "product-form", "A": [[0, 0], [1, 0], [0, 1]]}}
    assert [verdict(form, target=t).feasible for t in (0.49, 0.51)] == [True, False]


def test_large_graphs_get_quick_answers_or_none():
    grid = generated("grid", n=40_000)
    assert [verdict(grid, target=t).feasible for t in (0.49, 0.51)] == [True, False]
    odd_ring = generated("ring", n=5001)
    assert [verdict(odd_ring, target=t).feasible for t in (0.3, 0.49)] == [True, None]


@pytest.mark.parametrize(
    ("setting", "unmet"),
    [
        ("schedule.preset=auto", []),
        ("schedule.preset=paper", []),
        ("schedule.preset=tracking", ["Σ a_n²", "periods"]),
        ("schedule.step.power=1.5", ["Σ a_n ="]),
        ("schedule.period.power=0.7", ["periods"]),
    ],
)
def test_check_tests_the_theorems_conditions(cli, setting, unmet):
    found = cli("check", "fair-line", "--set", setting, "--json").json["schedule"]
    assert found["meets_theorem"] == (not unmet)
    assert all(text.startswith(start) for text, start in zip(found["unmet"], unmet, strict=True))
