"""What the Python API says is true."""

import csv
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array
from support import generated

import prodform

LINE = prodform.csma(nx.path_graph(3))


class Apart:
    def advance(self, period, r):
        return 1 / (1 + np.exp(-r))


@pytest.mark.parametrize("keyword", ["step", "period"])
def test_a_function_is_not_said_to_meet_the_theorem(keyword):
    found = prodform.check(LINE, target=0.2, **{keyword: lambda n: 1.0})
    assert found["schedule"]["meets_theorem"] is None


def test_a_link_that_is_off_falls_silent_in_a_users_medium():
    keywords = {"medium": Apart(), "target": 0.2, "actors": "none"}
    result = prodform.run(LINE, changes=[{"at": 100, "off": [0]}], **keywords)
    assert result.status == "converged"
    assert np.asarray(result.occupancy) == pytest.approx([0, 0.2, 0.2], abs=1e-6)
    with pytest.warns(UserWarning, match="must make the change .* at 100 by itself"):
        prodform.run(LINE, changes=[{"at": 100, "mean_holding": 2}], **keywords)


@pytest.mark.parametrize("size", [4, 8])
def test_scale_refuses_to_plan_capacities(size):
    network = {"kind": "loss", "generator": "ring", "args": {"n": 4}, "demand": 2}
    with pytest.raises(prodform.InputError, match="does not plan capacities"):
        prodform.scale({"network": network}, [size], objective="capacity", actors="none")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["six-link", "--method", "bethe"], "an exact one fits: --method elimination"),
        (["multirate", "--method", "reduced-load"], "an exact one fits: --method kaufman-roberts"),
        (["germany50", "--fixed", "--method", "reduced-load"], "auto tries the exact ones first"),
        (["germany50", "--fixed"], "No exact method fits"),
    ],
)
def test_advice_on_an_approximate_method_is_true(cli, arguments, words):
    assert words in cli("solve", *arguments).out.splitlines()[-1]


def test_the_blocking_of_all_calls_counts_calls_and_not_erlangs():
    """Of 100 calls, 99 are short, and half of those are lost."""
    classes = {"short": {"route": ["a"], "offered": 1}, "long": {"route": ["b"], "offered": 1}}
    network = {"kind": "loss", "links": {"a": 1, "b": 100}, "classes": classes}
    source = {"network": network | {"mean_holding": {"short": 1, "long": 99}}}
    prodform.sweep(source, {"network.links.a": [1]}, task="solve", fixed=True, out="out")
    (row,) = csv.DictReader(Path("out/sweep.csv").read_text().splitlines())
    assert float(row["blocking"]) == pytest.approx(0.495)

    # Longer calls are no more calls.
    changes = [{"at": 1, "mean_holding": {"short": 3}}]
    changed = prodform.simulate(source, 1e5, changes=changes)
    all_calls = changed.to_dict()["all_calls"]["blocking"]
    assert all_calls == pytest.approx(0.99 * changed.blocking["short"])


def test_fixed_channels_and_a_choice_of_channels_are_refused_together():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 1, 1: 1, 2: 6}, "band")
    with pytest.raises(prodform.InputError, match="either a fixed channel or a choice"):
        prodform.solve(prodform.csma(graph, channel="band"), channels=3, target=0.6)


@pytest.mark.parametrize(
    "source",
    [
        prodform.csma(nx.to_numpy_array(nx.path_graph(3))),
        prodform.csma(csr_array(nx.to_numpy_array(nx.path_graph(3)))),
        generated("line", n=3),
    ],
    ids=["array", "sparse", "generated"],
)
def test_numbered_agents_have_numbers_as_labels_before_and_after_a_load(source):
    result = prodform.solve(source, target=0.2, out="out")
    assert list(result.r) == list(prodform.load("out").r) == [0, 1, 2]
    assert result.r["1"] == result.r[1]


@pytest.mark.parametrize("pair", [(0, 2), ("0", "2")])
def test_the_nodes_of_a_matrix_are_found_by_number_or_name(pair):
    network = prodform.loss(nx.to_numpy_array(nx.path_graph(3)), demand={pair: 1}, capacity=1)
    assert dict(prodform.solve(network, fixed=True).blocking) == {"0-2": pytest.approx(0.5)}


def test_plain_numbers_under_rates_are_still_r_and_get_a_warning():
    best = prodform.solve(LINE, target=0.2)
    with pytest.warns(UserWarning, match="taken as r.*Give them as r="):
        measured = prodform.simulate(LINE, 10, rates=dict(best.rate))
    assert dict(measured.r) == dict(best.rate)
    with warnings.catch_warnings(action="error"):
        for clear in ({"rates": best}, {"rates": best.rate}, {"rates": best.r}, {"r": [0, 0, 0]}):
            prodform.simulate(LINE, 1000, **clear)
