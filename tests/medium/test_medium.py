import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from support import (
    assert_near,
    csma_occupancy,
    generated,
    law,
    loss_occupancy,
    loss_settings,
    random_loss,
    usage_matrix,
)
from twins import csma_twin, loss_twin

import prodform
from prodform.api.keywords import scenario_from
from prodform.medium import streams
from prodform.medium.protocol import Period

LAWS = ["exponential", "deterministic", {"lognormal_cv": 2}]


def one_period(source, r, length, pauses, **keywords):
    scenario = scenario_from(source, {"estimator": "sensing", **keywords})
    (part,) = scenario.engine.divide(scenario.problem, 1).parts
    medium = scenario.problem.medium.events.simulator(scenario.physics, part)({})
    medium.open(Period(1, 0, length), r[part.members])
    for fraction in [*pauses, 1]:
        medium.run_to(fraction)
    seen = medium.close()[0]
    measured = np.array([seen.occupancy, seen.blocking, seen.starts * length])
    return measured[:, np.argsort(part.members)], scenario.physics.law


@pytest.mark.parametrize("seed", range(9))
def test_csma_kernel_takes_the_path_of_its_twin(seed):
    rng = np.random.default_rng(seed)
    graph, r = nx.gnp_random_graph(12, 0.3, seed=seed), rng.uniform(-3, 4, 12)
    pauses, holding = np.sort(rng.random(3)), LAWS[seed % 3]
    seen, law = one_period(prodform.csma(graph), r, 64.0, pauses, seed=seed, holding=holding)
    assert seen == pytest.approx(csma_twin(graph, np.exp(r), seed, law, 64.0), rel=1e-14)


def test_tiles_and_renumbering_leave_the_path_alone():
    graph, r = nx.convert_node_labels_to_integers(nx.grid_2d_graph(130, 130)), np.zeros(16900)
    seen, law = one_period(prodform.csma(graph), r, 4.0, [])
    assert np.allclose(seen, csma_twin(graph, np.exp(r), 1, law, 4.0), rtol=1e-14, atol=0)


@pytest.mark.parametrize("seed", range(9))
def test_loss_kernel_takes_the_path_of_its_twin(seed):
    rng = np.random.default_rng(seed)
    capacities, classes = random_loss(rng)
    capacities, r = 4 * capacities, rng.uniform(-1, 4, len(classes))
    pauses, source = np.sort(rng.random(3)), loss_settings(capacities, classes)
    seen, law = one_period(source, r, 32.0, pauses, seed=seed, holding=LAWS[seed % 3])
    twin = loss_twin(usage_matrix(capacities, classes), capacities, np.exp(r), seed, law, 32.0)
    assert seen == pytest.approx(np.array(twin), rel=1e-12)


def test_the_fast_logarithm_is_accurate_and_its_draws_exponential():
    bits = [np.uint64(streams.draw(np.uint64(7), instant)) for instant in range(20_000)]
    bits += [np.uint64(0), np.uint64(2**32 - 1)]
    draws = [streams.exponential(word) for word in bits]
    assert draws == pytest.approx([-math.log(streams.uniform(word)) for word in bits], abs=4e-12)
    assert stats.kstest(draws, "expon").pvalue > 0.001


@pytest.mark.parametrize("holding", LAWS)
def test_holding_laws_give_the_same_occupancies(holding):
    line = prodform.csma(nx.path_graph(5))
    timing = {"holding": holding, "mean_holding": [1, 2, 0.5, 1, 3]}
    assert_near(prodform.simulate(line, 5e5, start=np.log([1, 2, 2, 2, 1]), **timing), 1 / 3)
    link = loss_settings([5], [([0], 1, 2), ([0], 2, 1)])
    assert_near(prodform.simulate(link, 2e5, holding=holding), [2 * 125 / 151, 280 / 453])


@pytest.mark.parametrize(
    ("capacities", "classes", "blocking"),
    [
        ([4], [([0], 1, 2)], [2 / 21]),
        ([12], [([0], 1, 10)], [0.1197391884]),
        ([144], [([0], 1, 144)], [0.0636337273]),
        (
            [10],
            [([0], 4, 1), ([0], 3, 2), ([0], 2, 3), ([0], 1, 4)],
            [0.8194829, 0.6995703, 0.5290076, 0.2983565],
        ),
        ([1, 1], [([0], 1, 1), ([1], 1, 1), ([0, 1], 1, 1)], [0.6, 0.6, 0.8]),
    ],
)
def test_simulation_and_calculation_give_the_known_blocking(capacities, classes, blocking):
    source = loss_settings(capacities, classes)
    assert np.asarray(prodform.solve(source, fixed=True).blocking) == pytest.approx(
        blocking, abs=1e-7
    )
    runs = [prodform.simulate(source, 3e3, seed=seed) for seed in range(20)]
    measured = np.array([np.asarray(run.blocking) for run in runs])
    assert (np.abs(measured.mean(axis=0) - blocking) < 4.5 * stats.sem(measured)).all()
    assert_near(runs[0], np.array([offered for *_, offered in classes]) * (1 - np.array(blocking)))


def test_a_large_torus_has_the_known_occupancy():
    torus = generated("grid", n=1024, periodic=True)
    means = [np.mean(prodform.simulate(torus, 500, seed=seed).occupancy) for seed in range(20)]
    assert abs(np.mean(means) - 0.226571) < 4.5 * stats.sem(means)


@pytest.mark.parametrize("estimator", ["occupancy", "sensing"])
@pytest.mark.long
def test_intervals_cover_the_truth_95_times_in_100(estimator):
    graph, r = nx.cycle_graph(5), np.array([1.5, 0, 1, -1, 0.5])
    exact, covered = csma_occupancy(graph, r), []
    for seed in range(200):
        run = prodform.simulate(prodform.csma(graph), 3000, start=r, seed=seed, estimator=estimator)
        covered.append(abs(run.occupancy[seed % 5] - exact[seed % 5]) <= run.ci95[seed % 5])
    assert stats.binomtest(sum(covered), 200, 0.95).pvalue > 0.005


def test_huge_rates_are_simulated_exactly():
    """Walking every attempt would take 1e14 steps."""
    triangle, r = nx.complete_graph(3), [22, 23, 21]
    assert_near(
        prodform.simulate(prodform.csma(triangle), 2e4, start=r), csma_occupancy(triangle, r)
    )
    classes = [([0], 1, 1), ([0], 1, 1)]
    run = prodform.simulate(loss_settings([10], classes), 2e4, start=[22, 23])
    assert_near(run, loss_occupancy([10], classes, [22, 23]))


@pytest.mark.long
def test_state_carries_over_periods_far_shorter_than_a_holding_time():
    keywords = {"step": lambda n: 1e-50, "period": {"scale": 0.5, "power": 0}, "start": 0}
    for source, exact in (
        (prodform.csma(nx.path_graph(2)), 1 / 3),
        (loss_settings([2], [([0], 1, 1)]), 0.8),
    ):
        run = prodform.run(source, target=0.3, epochs=4000, tolerance=0, actors="none", **keywords)
        batches = run.history.iloc[:, -1].to_numpy().reshape(20, -1).mean(axis=1)
        assert abs(batches.mean() - exact) < 4.5 * stats.sem(batches)


@pytest.mark.parametrize("moves", [None, [[0, 1], [1, 2], [1, 3], [3, 4]]])
def test_a_chain_samples_its_product_form(moves):
    rng = np.random.default_rng(3)
    A, b, r = rng.integers(0, 4, (5, 2)), rng.normal(size=5), [0.3, -0.4]
    network = {"kind": "product-form", "A": A, "b": b, "moves": moves}
    assert_near(prodform.simulate({"network": network}, 2e5, start=r), law(A, b, r) @ A)
