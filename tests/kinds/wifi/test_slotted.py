"""The 802.11 medium, against its twin, Bianchi's model and known values."""

import networkx as nx
import numpy as np
import pytest
import wifi_twin
from support import csma_occupancy, figures
from wifi_cases import GRAPHS, mixed_settings, wifi

import prodform
from prodform.kinds.wifi import slotted_kernel as kernel
from prodform.kinds.wifi.radios import Radios
from prodform.medium.streams import stream_keys
from prodform.medium.tournament import tree_of


def fresh_links(cwmin, cwmax, exchanges, seed=1):
    links = np.zeros(len(cwmin), kernel.LINK)
    links["key"] = stream_keys(seed, np.arange(len(links)))
    links["cwmin"], links["cwmax"], links["exchanges"] = cwmin, cwmax, exchanges
    kernel.begin_after(links, np.arange(len(links)), np.zeros(len(links), np.int64))
    return links


def advance(links, graph, horizon, timing=None):
    network = prodform.csma(graph)
    whole = kernel.Components(network.first, network.neighbours, np.array([0, len(graph)]))
    space = tree_of(np.zeros(len(graph), np.int64))
    kernel.advance(links, whole, timing or kernel.Timing(), horizon, space)


@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_equals_its_twin_wherever_it_pauses(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(9, rng.uniform(0.2, 0.8), seed=seed)
    cwmin, burst = rng.choice([3, 7, 15, 31], 9), rng.choice([0.1, 0.5, 0.6, 1], 9)
    radios = Radios(np.full(9, 65.0), np.full(9, 1500.0), cwmin, 4 * cwmin + 3, burst)
    links = fresh_links(radios.cwmin, radios.cwmax, radios.exchanges[..., :4], seed)
    twins = wifi_twin.simulated(links, graph, 1_000_000)
    for horizon in [*np.sort(rng.integers(1_000_000, size=300)), 1_000_000]:
        advance(links, graph, horizon)
    assert links["collisions"].sum() > 0
    for name in ("ready", "counter", "busy", "frames", "attempts", "collisions"):
        assert links[name].tolist() == [getattr(twin, name) for twin in twins]


@pytest.mark.parametrize(("stations", "throughput"), [(2, 0.8473), (3, 0.8368), (10, 0.7532)])
def test_bianchis_saturation_throughput(stations, throughput):
    exchange = 1, 8713, 8982, 8982  # his times include the spaces between frames
    links = fresh_links(np.full(stations, 31), 255, exchange)
    links["ready"] = 0
    timing = kernel.Timing(slot=50, sifs=0, aifs=0, eifs=0, cca=1, ack_timeout=0)
    advance(links, nx.complete_graph(stations), horizon := 2 * 10**9, timing)
    assert links["frames"].sum() * 8184 / horizon == pytest.approx(throughput, rel=0.005)


@pytest.mark.parametrize(("stations", "chance"), [(2, 0.118), (5, 0.394), (10, 0.676)])
def test_bianchis_chance_of_a_collision(stations, chance):
    result = prodform.simulate(wifi(nx.complete_graph(stations), cwmax=15), 6000)
    assert result.to_frame().collisions.mean() == pytest.approx(chance, rel=0.02)


def test_a_link_alone_has_the_goodputs_of_ns3():
    result = prodform.simulate(wifi(nx.empty_graph(4), burst=[0, 1, 3, 5]), 100)
    links = result.to_frame()
    assert links.goodput.tolist() == pytest.approx([60.9, 46.7, 57.8, 59.8], abs=0.07)
    assert links.access_delay.tolist() == pytest.approx([7.5 * 0.009] * 4, rel=0.03)
    assert (links.cwmin.tolist(), links.collisions.max()) == ([15] * 4, 0)
    assert result.to_dict()["product_form"] is False
    assert any("no product form" in note for note in result.to_dict()["notes"])


def test_with_wide_windows_the_law_is_nearly_the_product_form():
    graph = GRAPHS["10 geometric"]
    result = prodform.simulate(wifi(graph, cwmin=[2047, 4095] * 5, cwmax=4095), 3000)
    ideal = csma_occupancy(graph, result.r)
    assert np.asarray(result.occupancy) == pytest.approx(ideal, rel=0.02)


def test_a_grid_that_changes_phase_only_every_few_minutes_has_not_mixed():
    with pytest.warns(UserWarning, match="did not mix"):
        assert prodform.simulate(wifi(GRAPHS["4 × 4 grid"]), 3000).mixed is False


def test_default_settings_starve_a_grid_and_lock_a_larger_one():
    small = prodform.simulate(wifi(GRAPHS["3 × 3 grid"]), 6000).to_frame().goodput
    assert small[1::2].max() < 2 and small[::2].min() > 58
    with pytest.warns(UserWarning, match="did not mix"):
        assert prodform.simulate(wifi(GRAPHS["4 × 4 grid"]), 100).mixed is False


def test_one_seed_gives_one_result_on_any_number_of_shards_and_after_a_resume():
    graph = nx.disjoint_union_all([GRAPHS["line of 5"], GRAPHS["10 geometric"], nx.empty_graph(2)])
    graph = nx.relabel_nodes(graph, str)
    shuffled = nx.Graph()
    shuffled.add_nodes_from(np.random.default_rng(1).permutation(list(graph)).tolist())
    shuffled.add_edges_from(graph.edges)
    network = wifi(shuffled, **mixed_settings(len(graph)))
    keywords = {"target": 0.1, "tolerance": 0.1, "actors": "none"}
    whole = prodform.run(network, **keywords)
    prodform.run(network, out="out", epochs=30, shards=2, **keywords)
    resumed = prodform.run(network, out="out", resume=True, shards=3, **keywords)
    assert resumed.to_dict()["execution"]["shards"] == 3
    assert (whole.status, figures(resumed)) == ("converged", figures(whole))


def test_agents_reach_targets_with_any_window_and_follow_changes():
    network = wifi(nx.path_graph(3), burst=2.1)
    changes = [{"at": 5, "off": [0]}, {"at": 10, "on": [0], "target": 0.35}]
    tuned = prodform.run(network, target=0.2, changes=changes, actors="none")
    again = prodform.simulate(network, 2000, rates=tuned.rate)
    assert (tuned.status, tuned.to_frame().burst.tolist()) == ("converged", [2.1] * 3)
    assert np.asarray(again.occupancy) == pytest.approx(0.35, rel=0.02)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"cwmin": 110, "cwmax": 1023}, "one less than a power of two"),
        ({"cwmax": 128}, "one less than a power of two"),
        ({"cwmin": 127, "cwmax": 63}, "at least cwmin"),
        ({"burst": 1.25}, "steps of 0.1"),
        ({"burst": [0, -1]}, "network.burst.1 = -1"),
        ({"phy_rate": 65e6}, "give Mb/s"),
        ({"payload": 9000}, "whole bytes"),
        ({"channel_of": [1, 2412]}, "one channel number up to 233"),
        ({"mean_holding": 2}, "takes this from the standard"),
        ({"channels": 3}, "takes this from the standard"),
        ({"engine": "replicas"}, "replicas sample a product form"),
        ({"estimator": "sensing"}, "needs a product form"),
        ({"mac": None, "cwmin": 31}, 'needs network.mac = "802.11"'),
        ({"arrivals": 0.1}, "are saturated"),
        ({"mac": "802.15.4"}, "should be '802.11'"),
    ],
)
def test_refusals(keywords, cause):
    with pytest.raises(prodform.InputError, match=cause):
        prodform.simulate(prodform.csma(nx.path_graph(2)), 1, **({"mac": "802.11"} | keywords))


def test_solve_says_why_it_cannot():
    with pytest.raises(prodform.InputError, match="no product form to calculate"):
        prodform.solve(wifi(nx.path_graph(2)), target=0.2)


@pytest.mark.parametrize("seconds", [100, 400])
def test_the_4_by_4_grid_is_never_said_to_mix(seconds):
    grid = prodform.csma(nx.grid_2d_graph(4, 4), mac="802.11")
    assert not any(prodform.simulate(grid, seconds, seed=seed).mixed for seed in range(1, 13))
