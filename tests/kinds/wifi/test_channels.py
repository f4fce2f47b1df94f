"""Channel plans, against brute force."""

import itertools

import networkx as nx
import numpy as np
import pytest
from wifi_cases import wifi

import prodform


def checked(graph, airtime, allowed, fixed=(), **keys):
    keywords = {"target": airtime, "allowed_channels": allowed, "fixed": fixed}
    found = prodform.check(wifi(graph, **keys), objective="wifi-plan", **keywords)
    return found, np.array(list(found["channels"].values()))


def heaviest(cliques, load, plans):
    """For each plan at 2.4 GHz, the most load within one clique and five successive numbers."""
    return np.max(
        [
            ((plans[:, clique] >= low) & (plans[:, clique] < low + 5)) @ load[clique]
            for clique in cliques
            for low in range(1, 14)
        ],
        axis=0,
    )


@pytest.mark.filterwarnings("ignore:some of the allowed channels overlap")
@pytest.mark.parametrize("by_search", [False, True], ids=["milp", "local search"])
@pytest.mark.parametrize("seed", range(12))
def test_the_lightest_plan_with_the_fewest_changes(seed, by_search, monkeypatch):
    if by_search:
        monkeypatch.setattr("prodform.kinds.wifi.channel_programme._MOST_VARIABLES", 0)
    rng = np.random.default_rng(seed)
    graph = nx.random_geometric_graph(8, rng.uniform(0.4, 0.8), seed=seed)
    allowed = [[1, 6, 11], [1, 6], [1, 4, 8, 11]][seed % 3]
    load, given = rng.choice([0.02, 0.05, 0.07], 8), rng.choice([1, 3, 6, 11], 8)
    found, plan = checked(graph, load, allowed, channel_of=given)

    cliques, plans = list(nx.find_cliques(graph)), np.array([*itertools.product(allowed, repeat=8)])
    peaks = heaviest(cliques, load, plans)
    assert heaviest(cliques, load, plan[None]) == pytest.approx(peaks.min())
    assert (plan != given).sum() == (plans[peaks < peaks.min() + 1e-9] != given).sum(axis=1).min()
    if not by_search:
        assert any("(milp)" in note for note in found["notes"])


def test_a_large_network_is_planned_by_local_search_and_says_so():
    graph = nx.triangular_lattice_graph(16, 30)  # three channels are just enough
    found, _ = checked(graph, 0.3, [1, 6, 11], channel_of=1)
    assert found["headroom_at_most"] >= 1 / 0.6 - 1e-6
    assert any("by local search" in note for note in found["notes"])


def test_links_keep_clear_of_a_neighbour_that_overlaps_two_channels():
    _, plan = checked(nx.star_graph(2), 0.2, [1, 6, 11], fixed=[0], channel_of=[3, 1, 6])
    assert plan.tolist() == [3, 11, 11]


def test_a_link_shares_a_neighbours_channel_if_nothing_else_has_room():
    found, plan = checked(nx.complete_graph(4), 0.35, [1, 6], fixed=[0], channel_of=1)
    assert (found["feasible"], sorted(plan)) == (True, [1, 1, 6, 6])


@pytest.mark.parametrize(
    ("channels", "keys", "conflicts"),
    [
        ([1, 5], {}, 1),
        ([1, 6], {}, 0),
        ([1, 5], {"channel_spacing": 4}, 0),
        ([10, 14], {}, 0),
        ([36, 40], {}, 0),
        ([36, 40], {"channel_spacing": 8}, 1),
    ],
)
def test_which_channels_overlap(channels, keys, conflicts):
    found = prodform.check(wifi(nx.path_graph(2), channel_of=channels, **keys))
    assert len(found["edges"]) == conflicts


def test_a_plan_whose_cliques_fit_is_put_to_the_real_test():
    """A ring of five has light cliques but little room. The triangle sets the peak."""
    graph = nx.disjoint_union(nx.cycle_graph(5), nx.complete_graph(3))
    found, plan = checked(graph, 0.42, [1, 6], channel_of=[1] * 5 + [1, 1, 6])
    assert (found["feasible"], found["headroom"]) == (True, pytest.approx(1 / 0.84))
    assert len(set(plan[:5])) == 2


def test_the_conference_has_three_radios_to_a_clique_where_it_had_five(data):
    columns = {"x": "map_x", "y": "map_y", "floor": "map_id", "channel": "2.4Ghz_chan"}
    survey = {"positions": str(data / "positions" / "apuse.csv"), "radius": 20, "columns": columns}
    scenario = {"network": {"kind": "csma", "mac": "802.11"} | survey}
    before = prodform.check(scenario)
    after = prodform.check(scenario, objective="wifi-plan", goodput=12, allowed_channels=[1, 6, 11])
    largest = [max(map(len, nx.find_cliques(nx.Graph(own["edges"])))) for own in (before, after)]
    assert largest == [5, 3]
