"""The outside judge. `python -m benchmarks wifi` has all the graphs, and longer runs."""

import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from support import ROOT
from wifi_cases import GRAPHS, in_ns3, mixed_settings, plan, wifi

import prodform
from examples.ns3 import judge

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not Path("/usr/include/ns3").is_dir(), reason="libns3-dev is not installed"),
]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return judge.build(tmp_path_factory.mktemp("ns3"))


def test_lone_links_of_any_rate_and_burst(program):
    bursts = [0, 0.1, 0.5, 1.3, 2.9, 5.7, 12.3]
    keys = {"phy_rate": [65] * 7 + [6.5] * 7 + [19.5] * 7, "payload": [1500] * 14 + [300] * 7}
    graph = nx.empty_graph(21)
    ours = prodform.simulate(wifi(graph, cwmin=1, burst=bursts * 3, **keys), 20)
    assert in_ns3(program, graph, ours, 0.5) == pytest.approx(ours.to_frame().goodput, rel=0.01)


@pytest.mark.parametrize(
    ("name", "settings"), [("clique of 10", {}), ("10 geometric", mixed_settings(10))]
)
def test_each_link_is_within_two_megabits(program, name, settings):
    ours = prodform.simulate(wifi(GRAPHS[name], **settings), 2000)
    assert in_ns3(program, GRAPHS[name], ours, 20) == pytest.approx(ours.to_frame().goodput, abs=2)


def test_the_example_finds_that_a_plan_delivers():
    plan(wifi(GRAPHS["line of 5"]), goodput=22, out="out")
    command = [sys.executable, ROOT / "examples/ns3/judge.py", "out", "--seconds", "40"]
    _, *rows = subprocess.run(
        command, check=True, capture_output=True, text=True
    ).stdout.splitlines()
    assert [float(row.split()[3]) for row in rows] == pytest.approx([22] * 5, rel=0.05)
