"""Edge lists in which only some lines have a value. The first two releases read those."""

import warnings

import networkx as nx
import numpy as np
import pytest
from support import CASES

import prodform

NAMES = ["ap{}", "{}", "10.0.0.{}", '"Room {}"', "00:1a:2b:3c:4d:{:02}"]
VALUES = ["0.7", "12.0", "2e-3", "{'weight': 3}", "0.5 0.25"]


def test_the_case():
    found = prodform.check(CASES / "answers" / "some-lines-weighted.toml")
    assert (len(found["agents"]), len(found["edges"])) == (4, 3)
    assert not any(note.startswith("warning") for note in found["notes"])


@pytest.mark.parametrize("value", VALUES)
@pytest.mark.parametrize("name", NAMES)
def test_a_value_that_can_be_no_name_is_read_in_silence(write, name, value):
    graph, rng = nx.gnm_random_graph(9, 16, seed=1), np.random.default_rng(1)
    edges = [[name.format(end) for end in edge] for edge in graph.edges]
    lines = [" ".join(edge + [value] * int(rng.integers(2))) for edge in edges]
    network = {"kind": "csma", "file": str(write("edges.txt", "\n".join(lines)))}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = prodform.check({"network": network})
    assert {frozenset(edge) for edge in found["edges"]} == {
        frozenset(end.strip('"') for end in edge) for edge in edges
    }


def test_a_whole_number_is_read_with_a_warning(write):
    network = {"kind": "csma", "file": str(write("edges.txt", "hall lab\nlab shop 7\nshop yard"))}
    with pytest.warns(UserWarning, match="line 2, 'lab shop 7', for an edge with a value"):
        assert len(prodform.check({"network": network})["agents"]) == 4
