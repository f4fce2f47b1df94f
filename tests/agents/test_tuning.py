"""Whole runs, judged at the reported r by calculations that the run knows nothing of."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from support import (
    SIX_LINKS,
    SIX_SHARES,
    csma_occupancy,
    csma_states,
    erlang_b,
    law,
    loss_occupancy,
    loss_settings,
    unvetoed,
)
from twins import independent_loss

import prodform

MULTIRATE = [30], [([0], 1, 10), ([0], 2, 4), ([0], 5, 1)]


def run(source, **keywords):
    return prodform.run(source, actors="none", **keywords)


def worst_error(occupancy, target):
    return np.abs(occupancy / np.asarray(target) - 1).max()


def links(graph, target):
    return prodform.csma(graph), target, lambda r: csma_occupancy(graph, r)


@pytest.mark.parametrize(
    ("source", "target", "exact"),
    [
        links(nx.path_graph(9), 0.36),
        links(SIX_LINKS, 0.9 * SIX_SHARES),
        (loss_settings(*MULTIRATE), [9, 4, 1], lambda r: loss_occupancy(*MULTIRATE, r)),
    ],
    ids=["line", "six links", "multirate"],
)
@pytest.mark.long
def test_converged_is_a_promise(source, target, exact):
    runs = [unvetoed(source, target=target, tolerance=0.02, seed=seed) for seed in range(40)]
    assert {result.status for result in runs} == {"converged"}
    assert sum(worst_error(exact(result.r), target) > 0.02 for result in runs) <= 2


@pytest.mark.long
def test_the_motes_converge(data):
    path = data / "positions" / "mote_locs.txt"
    result = run({"network": {"kind": "csma", "positions": path, "radius": 8}}, share=0.8)
    points = np.loadtxt(path)[:, 1:]
    graph = nx.Graph(np.linalg.norm(points[:, None] - points, axis=2) + 99 * np.eye(54) <= 8)
    targets = [0.8 / (degree + 1) for _, degree in graph.degree]
    assert result.status == "converged"
    assert worst_error(csma_occupancy(graph, result.r), targets) < 0.02


@pytest.mark.long
def test_germany50_converges(cli):
    result, duration = run("germany50"), 1500
    found = cli("check", "germany50", "--json").json
    target = np.array(list(found["targets"].values()))
    carried = independent_loss(found, np.asarray(result.rate), duration, seed=1)
    noise = 1 / np.sqrt(target * duration)  # of a Poisson count, which is an upper bound
    assert (result.status, len(target)) == ("converged", 662)
    assert (np.abs(carried / target - 1) < 0.05 + 3 * noise).all()
    # Together, the classes leave less room for error than each does alone.
    assert np.mean((carried / target - 1) ** 2 - noise**2) < 0.015**2


@pytest.mark.parametrize(
    ("source", "target", "names"),
    [
        (prodform.csma(nx.cycle_graph(5)), 0.45, {"0", "1", "2", "3", "4"}),
        (loss_settings([10], [([0], 1, 12)]), 12, {"c0"}),
    ],
)
def test_impossible_targets_are_refused_and_if_forced_end_by_themselves(source, target, names):
    with pytest.raises(prodform.InputError, match="infeasible"):
        run(source, target=target)
    result = run(source, target=target, force=True)
    assert result.status == "not-converged"
    assert set(result.to_dict()["off_target"]) == names


def test_an_agent_held_by_its_bound_is_named_and_the_rest_are_tuned():
    result = run(
        prodform.csma(nx.path_graph(3)), target=[0.2, 0.5, 0.2], bounds=(-5, 0), tolerance=0.05
    )
    assert (result.status, result.to_dict()["off_target"]) == ("not-converged", ["1"])
    assert list(result.to_frame().at_bound) == [False, True, False]


@pytest.mark.parametrize(
    ("budget", "field", "value"),
    [
        ({"epochs": 7}, "epochs", 7),
        ({"time": 1234.5}, "time", 1234.5),
        ({"seconds": 1e-9}, "epochs", 1),
    ],
)
def test_budgets_end_a_run(budget, field, value):
    for tolerance, status in ((0.001, "not-converged"), (0, "finished")):
        summary = run("six-link", tolerance=tolerance, **budget).to_dict()
        assert (summary["status"], summary[field]) == (status, value)


@pytest.mark.parametrize("seed", range(10))
def test_erlang_finds_the_cheapest_service_rate(seed):
    best = minimize_scalar(lambda r: erlang_b(10, 8 / r) + 0.1 * r, bounds=(0.1, 10)).x
    result = unvetoed("erlang", seed=seed)
    assert result.status == "converged"
    assert result.r["service"] == pytest.approx(best, rel=0.02)


def test_erlang_takes_any_marginal_cost_and_may_end_on_a_bound():
    best = minimize_scalar(lambda r: erlang_b(10, 8 / r) + 0.05 * np.exp(r), bounds=(0.1, 10)).x
    result = run("erlang", marginal_cost=lambda r: 0.05 * np.exp(r))
    assert result.r["service"] == pytest.approx(best, rel=0.02)
    capped = run("erlang", bounds=(0.1, 1))
    assert (capped.status, capped.r["service"]) == ("converged", pytest.approx(1, rel=0.02))


def test_a_product_form_reaches_the_means_of_alpha():
    A, result = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]), run("product-form")
    assert result.status == "converged"
    assert worst_error(law(A, [0, 0, 0, -1], result.r) @ A, [0.7, 0.4]) < 0.02


def test_a_users_gradient_is_followed():
    A, b, wanted = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]), [0, 0, 0, -1], [0.1, 0.2, 0.3, 0.4]
    gradient = prodform.chain_rule(A, lambda pi: 10 * (pi - wanted), lambda r: 0.2 * r)
    best = minimize(lambda r: 5 * ((law(A, b, r) - wanted) ** 2).sum() + 0.1 * r @ r, [0, 0]).x
    assert np.asarray(prodform.solve("product-form", objective=gradient).r) == pytest.approx(
        best, abs=1e-4
    )
    assert np.asarray(run("product-form", objective=gradient).r) == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize("fairness", [1, 2])
def test_utility_runs_match_the_regularised_optimum(fairness):
    graph, weight = nx.path_graph(3), np.array([1, 2, 1])
    A = csma_states(graph)

    def loss(logits):
        """Over all distributions on the states, with no product form assumed."""
        pi = law(np.eye(len(A)), 0, logits)
        utility = np.log(pi @ A) if fairness == 1 else -1 / (pi @ A)
        return pi @ np.log(pi) - 0.3 * weight @ utility

    best = law(np.eye(len(A)), 0, minimize(loss, np.zeros(len(A)), tol=1e-10).x) @ A
    keywords = {"objective": "utility", "fairness": fairness, "beta": 0.3, "weight": weight}
    assert worst_error(best, prodform.solve(prodform.csma(graph), **keywords).occupancy) < 1e-5
    result = run(prodform.csma(graph), **keywords)
    assert result.status == "converged"
    assert worst_error(csma_occupancy(graph, result.r), best) < 0.02


def test_admission_never_adds_load_and_names_who_cannot_be_served(cli, write):
    frame = run("admission").to_frame()
    assert list(frame.admission) == pytest.approx(list(frame.rate / [30, 20, 3]))
    assert frame.admission.max() < 1
    ran = cli("run", "admission", "--actors", "none", "--set", "objective.target.video=2.9")
    assert ran.status == 3
    assert "Too little load is on offer for agent video" in ran.out
    refused = cli("check", "admission", "--set", "objective.target.video=3.1", "--json")
    assert (refused.status, refused.json["at_fault"]) == (2, ["video"])


@pytest.mark.parametrize("estimator", ["occupancy", "sensing"])
def test_agents_recover_from_an_unannounced_holding_time(estimator):
    graph, changes = nx.path_graph(4), [{"at": 4e4, "mean_holding": {1: 2}}]
    keywords = {"target": 0.3, "changes": changes, "estimator": estimator}
    for more, tolerance in (({"preset": "tracking", "time": 1.2e5}, 0.06), ({}, 0.02)):
        result = run(prodform.csma(graph), **keywords, **more)
        effective = np.asarray(result.r) + np.log([1, 2, 1, 1])
        assert worst_error(csma_occupancy(graph, effective), 0.3) < tolerance
        assert 0 < result.to_dict()["changes"][0]["settling_time"] < 4e4
    assert result.status == "converged"


def test_there_is_no_settling_time_for_a_change_that_cannot_be_met():
    changes = [{"at": 2e4, "capacity": {"trunk": 50}}]
    result = run("multirate", preset="tracking", changes=changes, time=5e4, force=True)
    assert result.to_dict()["changes"] == [{"at": 2e4, "settling_time": None}]


def test_classes_follow_changes_of_every_kind():
    changes = [
        {"at": 1000, "off": ["c0", "c2"], "offered": {"c1": 8}},
        {"at": 2000, "on": ["c0"], "capacity": {"l0": 20}, "target": {"c1": 3}},
    ]
    source = loss_settings(*MULTIRATE)
    with pytest.warns(UserWarning, match="sensing is off"):
        result = run(source, target=[9, 4, 1], changes=changes, estimator="sensing")
    effective = np.asarray(result.r)[:2] + np.log([1, 2])
    assert (result.status, result.occupancy["c2"]) == ("converged", 0)
    assert worst_error(loss_occupancy([20], MULTIRATE[1][:2], effective), [9, 3]) < 0.02


def test_erlang_follows_a_new_arrival_rate():
    best = minimize_scalar(lambda r: erlang_b(10, 16 / r) + 0.1 * r, bounds=(0.1, 10)).x
    result = run("erlang", changes=[{"at": 500, "arrival_rate": 16}])
    assert result.r["service"] == pytest.approx(best, rel=0.02)


def test_sensing_is_right_and_needs_less_time_where_targets_are_small():
    graph, target = nx.wheel_graph(7), [0.01, *[0.1, 0.02] * 3]
    plain, sensed = (
        run(prodform.csma(graph), target=target, tolerance=0.05, estimator=estimator)
        for estimator in ("occupancy", "sensing")
    )
    assert worst_error(csma_occupancy(graph, sensed.r), target) < 0.05
    assert 4 * sensed.to_dict()["time"] < plain.to_dict()["time"]
    classes = run(loss_settings(*MULTIRATE), target=[9, 4, 1], estimator="sensing")
    assert worst_error(loss_occupancy(*MULTIRATE, classes.r), [9, 4, 1]) < 0.02
