"""Scouts find the phases that the three legs of a measurement miss."""

import networkx as nx
import numpy as np
import pytest
from support import (
    HiddenPhase,
    classes_like,
    csma_occupancy,
    figures,
    loss_settings,
    random_loss,
    unvetoed,
    usage_matrix,
)

import prodform
from prodform import tasks
from prodform.api.keywords import scenario_from
from prodform.kinds.csma.starts import starting_states
from prodform.kinds.loss.starts import starting_calls
from prodform.runtime.placement import Placement

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ENGINES = ["events", "replicas"]


def test_the_exact_law_of_a_hidden_phase():
    small, r = HiddenPhase(2, 2, [3, 1]), np.random.default_rng(1).normal(size=8)
    assert small.occupancy(r) == pytest.approx(csma_occupancy(small.graph, r))
    assert HiddenPhase(20, 2, [30]).occupancy([-0.29] * 40 + [0] * 30)[0] == pytest.approx(
        0.023, abs=1e-3
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("kind", [prodform.csma, classes_like])
@pytest.mark.parametrize(("size", "groups"), [(2, [30]), (3, [1, 1, 2, 1, 30])])
@pytest.mark.long
def test_a_phase_of_fixed_agents_is_found(engine, kind, size, groups):
    network = HiddenPhase(20, size, groups)
    fixed = network.fixed if kind is prodform.csma else [f"c{k}" for k in network.fixed]
    budget = 3e5 if engine == "events" else 6000
    keywords = {"target": 0.6 / size, "tolerance": 0.1, "engine": engine, "time": budget}
    start = [2] * 20 * size + [0] * len(fixed)  # so that those that tune take the medium first
    result = unvetoed(kind(network.graph), fixed=fixed, start=start, **keywords)
    assert (result.status, result.mixed) == ("not-converged", False)


@pytest.mark.parametrize("engine", ENGINES)
def test_simulate_finds_it_too(engine):
    network = prodform.csma(HiddenPhase(20, 2, [30]).graph)
    measured = prodform.simulate(network, 5000, r=[-0.29] * 40 + [0] * 30, engine=engine)
    assert measured.mixed is False


def errors_in_half_widths(network, r, sweeps, seed=0):
    r = [r] * network.cliques * network.size + [0] * len(network.fixed)
    keywords = {"engine": "replicas", "start": r, "seed": seed}
    scenario = scenario_from(prodform.csma(network.graph), keywords)
    record = tasks.measure(scenario, sweeps, None, Placement("none"), veto=False)
    assert record.summary["mixed"]
    return np.abs(record.columns["occupancy"] - network.occupancy(r)) / record.columns["ci95"]


def test_copies_that_drift_alike_in_all_legs_give_no_intervals_until_they_have_time():
    network = HiddenPhase(7, 2, [8])
    assert np.isnan(errors_in_half_widths(network, -1, 500)).all()
    assert errors_in_half_widths(network, -1, 16_000).max() < 1


def test_intervals_allow_for_what_slow_copies_keep_of_their_starts():
    network = HiddenPhase(6, 3, [3, 2, 9])
    errors = np.array([errors_in_half_widths(network, -1.4, 500, seed) for seed in range(30)])
    given = errors[np.isfinite(errors)]
    assert len(given) >= 10 * errors.shape[1]  # the other runs drift, and give none
    assert np.mean(given < 1) > 0.9 > np.mean(given < 0.5)  # they need their doubling


def test_fixed_agents_get_no_interval_from_tuning_that_steers_the_network():
    network = HiddenPhase(3, 2, [4])
    result = unvetoed(prodform.csma(network.graph), target=0.2, fixed=network.fixed, epochs=25)
    widths = [agent["ci95"] for agent in result.to_dict()["agents"]]
    assert result.mixed and None in widths[:6] and set(widths[6:]) == {None}


def widths_from_tuning(network, **keywords):
    """The run cannot reach its tolerance, so no leg or scout ever looks for another phase."""
    keywords |= {"target": 0.3, "fixed": network.fixed, "tolerance": 1e-3, "time": 3e4}
    result = unvetoed(prodform.csma(network.graph), **keywords)
    assert result.status == "not-converged"
    return [agent["ci95"] for agent in result.to_dict()["agents"]]


@pytest.mark.parametrize("estimator", ["occupancy", "sensing"])
@pytest.mark.parametrize("first_r", [2, -6], ids=["the fixed wait", "the fixed hold the medium"])
def test_tuning_gives_no_intervals_while_fixed_agents_may_hide_a_phase(estimator, first_r):
    network, start = HiddenPhase(20, 2, [30]), [first_r] * 40 + [0] * 30
    assert set(widths_from_tuning(network, start=start, estimator=estimator)) == {None}


def test_tuning_keeps_its_intervals_where_fixed_agents_take_their_turns():
    assert None not in widths_from_tuning(HiddenPhase(1, 2, [1]))


def test_a_run_whose_copies_are_held_in_their_phases_gives_no_intervals():
    network = HiddenPhase(14, 3, [21])
    keywords = {"target": 0.15, "fixed": network.fixed, "engine": "replicas", "time": 15_000}
    result = unvetoed(prodform.csma(network.graph), **keywords)
    widths = [agent["ci95"] for agent in result.to_dict()["agents"]]
    assert result.status == "not-converged" and set(widths) == {None}


@pytest.mark.parametrize("seed", range(8))
def test_every_link_is_active_in_some_allowed_start(seed):
    graph = nx.gnp_random_graph(60, 0.02 + seed / 8, seed=seed)
    network = prodform.csma(graph)
    starts = starting_states(network)
    active = np.array([starts.active_in(n) for n in range(3 + starts.further_count)])
    assert active.any(axis=0).all() and active[1:].any(axis=1).all()
    assert not (active @ nx.to_numpy_array(graph) * active).any()


@pytest.mark.parametrize("seed", range(8))
def test_every_class_has_a_call_in_some_allowed_start(seed):
    capacities, classes = random_loss(np.random.default_rng(seed))
    problem = scenario_from(loss_settings(capacities, classes * 6), {}).problem
    network = problem.network
    shape = network.first, network.route, network.size, network.capacity
    starts = range(3 + problem.medium.events.further_starts())
    calls = np.array([starting_calls(*shape, 100 * network.offered, n) for n in starts])
    assert calls.any(axis=0).all()
    assert (calls @ usage_matrix(capacities, classes * 6).T <= capacities).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_scouts_are_the_same_in_any_shards_and_after_a_resume(engine):
    graph = nx.disjoint_union(nx.complete_graph(5), nx.wheel_graph(6))
    keywords = {"share": 0.6, "tolerance": 0.1, "engine": engine, "actors": "none"}
    whole = prodform.run(network := prodform.csma(graph), **keywords)
    cut = prodform.run(network, epochs=whole.to_dict()["epochs"] - 1, out="out", **keywords)
    assert (cut.status, whole.status) == ("not-converged", "converged")
    resumed = prodform.run(network, shards=2, out="out", resume=True, **keywords)
    assert figures(resumed) == figures(whole)
