"""The outside judge. `python -m benchmarks wifi` has all the graphs, and longer runs."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from wifi_cases import GRAPHS, in_ns3, mixed_settings, plan, wifi

import prodform
from prodform.kinds.wifi.ns3 import ideal

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not Path("/usr/include/ns3").is_dir(), reason="libns3-dev is not installed"),
]


def test_lone_links_of_any_rate_and_burst():
    bursts = [0, 0.1, 0.5, 1.3, 2.9, 5.7, 12.3]
    keys = {"phy_rate": [65] * 7 + [6.5] * 7 + [19.5] * 7, "payload": [1500] * 14 + [300] * 7}
    graph = nx.empty_graph(21)
    ours = prodform.simulate(wifi(graph, cwmin=1, burst=bursts * 3, **keys), 20)
    assert in_ns3(graph, ours, 0.5) == pytest.approx(ours.to_frame().goodput, rel=0.01)


@pytest.mark.parametrize(
    ("name", "settings"), [("clique of 10", {}), ("10 geometric", mixed_settings(10))]
)
def test_each_link_is_within_two_megabits(name, settings):
    ours = prodform.simulate(wifi(GRAPHS[name], **settings), 2000)
    assert in_ns3(GRAPHS[name], ours, 20) == pytest.approx(ours.to_frame().goodput, abs=2)


def test_a_plan_delivers():
    planned = plan(wifi(graph := GRAPHS["line of 5"]), goodput=22)
    assert in_ns3(graph, planned, 40) == pytest.approx([22] * 5, rel=0.05)


def test_the_office_gets_its_goals_with_beacons_and_encryption():
    result = prodform.run("office", actors="none", out="out")
    edges, links = np.load("out/drawing.npz")["edges"].tolist(), result.to_dict()["agents"]
    ratio = ideal.goodputs(links, edges, 20) / result.to_frame().goodput_goal
    assert ratio.dropna().tolist() == pytest.approx([1] * 11, abs=0.06)
