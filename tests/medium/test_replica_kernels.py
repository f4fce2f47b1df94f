"""The engine `replicas` samples the exact law, whatever the rates and capacities."""

import itertools

import networkx as nx
import numpy as np
import pytest
from replica_twins import coins, csma_twin, loss_twin
from scipy import stats
from support import (
    assert_near,
    csma_occupancy,
    erlang_b,
    loss_occupancy,
    loss_settings,
    random_loss,
    usage_matrix,
)

import prodform
from prodform.api.keywords import scenario_from
from prodform.kinds.csma.replicas import chances_of
from prodform.kinds.csma.replicas_kernel import coin_table
from prodform.kinds.loss.replicas_kernel import cut_off_draw
from prodform.medium import streams
from prodform.medium.blocks import Blocks
from prodform.medium.protocol import Period


def sampler_of(source):
    return scenario_from(source, {"engine": "replicas"}).problem.medium.replicas.sampler(True)


def swept(source, r, key, sweeps):
    sampler, sums = sampler_of(source)(), np.zeros((2, len(r)), np.int64)
    sampler.set_r(r[sampler.order])
    sampler.sweep(sampler.start(0), np.uint64(key), range(sweeps), sums, late=False)
    return sums[:, np.argsort(sampler.order)], sampler.order


def sampled(source, sweeps, **keywords):
    return prodform.simulate(source, sweeps, engine="replicas", **keywords)


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(3),
        nx.fast_gnp_random_graph(12, 0.3, seed=1),
        nx.fast_gnp_random_graph(30, 0.15, seed=2),
        nx.fast_gnp_random_graph(600, 0.007, seed=3),
        nx.random_geometric_graph(2100, 0.03, seed=4),  # its sweeps overlap in the kernel
    ],
    ids=len,
)
def test_csma_kernel_takes_the_path_of_its_twin(graph, monkeypatch):
    monkeypatch.setattr(
        "prodform.kinds.csma.replicas.CsmaSampler.sweeps_at_once", 8
    )  # the twin is slow
    r, sweeps = np.random.default_rng(len(graph)).uniform(-6, 6, len(graph)), 10
    key = 4 + len(graph) // 4 % 2  # of either block of a pair
    sums, order = swept(prodform.csma(graph), r, key, sweeps)
    assert (sums == csma_twin(graph, order, np.exp(r), key, sweeps)).all()


def test_links_keep_detailed_balance_and_can_always_go_either_way():
    r = np.linspace(-30, 30, 121)
    starts, ends = chances_of(r)
    assert starts / ends == pytest.approx(np.exp(r), rel=1e-14)
    assert np.all((starts > 0) & (starts < 1) & (ends > 0) & (ends < 1))


def test_no_link_of_a_large_graph_is_noisier_than_the_others():
    """On a torus all are alike, so a seam between the kernel's patches would stand out."""
    torus = prodform.csma(nx.grid_2d_graph(70, 70, periodic=True))
    sampler = sampler_of(torus)()
    sampler.set_r(np.full(4900, -1.0))
    block, sums = sampler.start(0), np.zeros((101, 2, 4900), np.int64)
    for key, own in enumerate(sums):
        sampler.sweep(block, np.uint64(2 * key), range(32), own, late=False)
    variances = sums[1:, 1].var(axis=0)
    assert variances.max() < 2 * np.median(variances)


@pytest.mark.parametrize(("factor", "seed"), list(itertools.product([1, 10, 400, 9000], range(2))))
def test_loss_kernel_takes_the_path_of_its_twin(factor, seed):
    rng = np.random.default_rng([factor, seed])
    capacities, classes = random_loss(rng)
    capacities, r = factor * capacities, np.log(factor) + rng.uniform(-2, 2, len(classes))
    key = rng.integers(2**63)
    sums, _ = swept(loss_settings(capacities, classes), r, key, 6)
    twin = loss_twin(usage_matrix(capacities, classes), capacities, np.exp(r), key, 6)
    assert (sums == twin).all()


@pytest.mark.parametrize("late", [False, True])
def test_every_copy_gets_a_coin_with_exactly_the_right_chance(late):
    table = coin_table(late)
    for ones in range(257):
        choices = itertools.product(range(8), range(32))  # rotations by whole bytes add nothing new
        assert (sum(coins(table, ones, *choice).astype(int) for choice in choices) == ones).all()


@pytest.mark.parametrize(("load", "room"), [(3.5, 1), (30, 22), (1e4, 9890), (1e9, 5), (200, 40)])
def test_direct_draws_follow_the_cut_off_law(load, room):
    keys = streams.stream_keys(1, np.arange(20_000))
    drawn = np.array([cut_off_draw(float(load), room, key) for key in keys])
    weights = np.exp((logs := stats.poisson.logpmf(np.arange(room + 1), load)) - logs.max())
    exact, seen = weights.cumsum() / weights.sum(), np.bincount(drawn, minlength=room + 1).cumsum()
    assert np.abs(seen / len(keys) - exact).max() < stats.kstwo.isf(1e-3, len(keys))


@pytest.mark.parametrize("source", ["multirate", "spins", prodform.csma(nx.grid_2d_graph(60, 60))])
def test_pauses_threads_and_shards_leave_the_sums_alone(source, monkeypatch):
    def sums(numbers, pauses, threads=1):
        blocks = Blocks(sampler_of(source), 1, numbers, None, threads)
        blocks.open(Period(1, 0, 50, restart=1), np.linspace(-1, 2, len(blocks.state_of(0))))
        for fraction in pauses:
            blocks.run_to(fraction)
        return blocks.finish().astype(int)

    whole = sums(range(4), [])
    monkeypatch.setattr("prodform.medium.blocks._TURN", 1)
    assert (whole == sums([2], [0.1, 0.7]) + sums([0, 1, 3], [0.33], threads=2)).all()
    assert (whole == sums(range(4), [0.5], threads=4)).all()


@pytest.mark.parametrize("channels", [1, 3])
def test_a_block_is_saved_and_restored_alike_alone_and_beside_another(channels):
    recipe = sampler_of(prodform.csma(nx.grid_2d_graph(5, 6), channels=channels))

    def after(epoch, threads, saved):
        blocks = Blocks(recipe, 1, range(4), saved, threads)
        blocks.open(Period(epoch, 0, 9), np.linspace(-1, 2, 30))
        blocks.finish()
        return np.array([blocks.state_of(place) for place in range(4)])

    alone, paired = after(1, 4, None), after(1, 1, None)
    assert np.array_equal(alone, paired)
    assert len({block.tobytes() for block in paired}) == 4
    assert np.array_equal(after(2, 1, alone), after(2, 4, paired))


@pytest.mark.parametrize("estimator", ["occupancy", "sensing"])
@pytest.mark.parametrize("seed", range(4))
def test_random_networks_match_exact_values(seed, estimator):
    rng = np.random.default_rng(seed)
    graph, r = nx.gnp_random_graph(10, 0.35, seed=seed), rng.uniform(-5, 2.5, 10)
    keywords = {"seed": seed, "estimator": estimator}
    assert_near(
        sampled(prodform.csma(graph), 30_000, start=r, **keywords), csma_occupancy(graph, r)
    )
    network = random_loss(rng)
    r = rng.uniform(-3, 3, len(network[1]))
    exact, result = (
        loss_occupancy(*network, r),
        sampled(loss_settings(*network), 30_000, start=r, **keywords),
    )
    assert_near(result, exact)
    assert np.asarray(result.blocking) == pytest.approx(1 - exact / np.exp(r), abs=2e-3)


@pytest.mark.parametrize(
    ("circuits", "load"),
    [
        (1, 1e-6),
        (1, 1e6),
        (30, 3000),
        (200, 190),
        (16_383, 16_500),
        (16_384, 1e9),
        (10**6, 999_000),
    ],
)
def test_one_link_matches_erlang_at_any_capacity_and_load(circuits, load):
    result = sampled(loss_settings([circuits], [([0], 1, float(load))]), 3000)
    blocking = erlang_b(circuits, load)
    assert_near(result, load * (1 - blocking))
    assert result.blocking["c0"] == pytest.approx(blocking, abs=2e-3)


@pytest.mark.parametrize("r", [-30, -12, 12, 25])
def test_a_lone_link_is_right_at_extreme_rates(r):
    result = sampled(prodform.csma(nx.empty_graph(1)), 30_000, start=r)
    assert_near(result, 1 / (1 + np.exp(-r)))


def assert_engines_agree(source, time, sweeps):
    events, replicas = prodform.simulate(source, time), sampled(source, sweeps)
    difference = np.asarray(events.occupancy) - np.asarray(replicas.occupancy)
    distance = difference / np.hypot(np.asarray(events.ci95), np.asarray(replicas.ci95))
    assert 0.93 < np.mean(np.abs(distance) < 1) < 0.995
    assert np.abs(distance).max() < 2.5


@pytest.mark.long
def test_the_engines_agree_on_germany50():
    assert_engines_agree("germany50", 6000, 1000)


def test_the_engines_agree_on_new_york(data):
    hotspots = str(data / "positions" / "NYC_Wi-Fi_Hotspot_Locations.csv")
    network = {"kind": "csma", "positions": hotspots, "radius": 100}
    assert_engines_agree({"network": network}, 10_000, 2000)
