import runpy

import networkx as nx
import numpy as np
import pytest
from support import ROOT, csma_occupancy, figures

import prodform


def test_results_are_keyed_by_the_users_own_labels():
    graph = nx.Graph([((0, 0), 1), (1, "1")])
    targets = {(0, 0): 0.2, 1: 0.3, "1": 0.4}
    result = prodform.run(prodform.csma(graph), target=targets, actors="none", out="out")
    assert dict(result.target) == targets
    assert list(result.to_frame().index) == list(graph)
    assert csma_occupancy(graph, result.r) == pytest.approx([0.2, 0.3, 0.4], rel=0.02)
    loaded = prodform.load("out")
    assert (loaded.to_dict(), loaded.r[0, 0]) == (result.to_dict(), result.r[0, 0])
    assert loaded.history.equals(result.history)
    assert (
        figures(prodform.run("out/scenario.toml", actors="none"))["agents"]
        == figures(result)["agents"]
    )


def test_an_edge_is_found_from_either_end_but_a_node_is_not():
    edges = prodform.solve(
        prodform.csma(nx.path_graph(3), hops=1), target={(1, 0): 0.1, (1, 2): 0.2}
    )
    assert (edges.target[0, 1], edges.target[2, 1]) == (0.1, 0.2)
    assert (1, 0) not in prodform.solve(prodform.csma(nx.grid_2d_graph(1, 2)), share=0.5).r


def test_a_loss_network_from_networkx():
    graph = nx.path_graph("abc")
    nx.set_edge_attributes(graph, 1, "circuits")
    demand = {("a", "b"): 1, ("b", "c"): 1, ("a", "c"): 1}
    solved = prodform.solve(prodform.loss(graph, demand=demand, capacity="circuits"), fixed=True)
    assert dict(solved.blocking) == pytest.approx({"a-b": 0.6, "b-c": 0.6, "a-c": 0.8})


def test_plots_and_notebooks():
    result = prodform.run("six-link", actors="none", epochs=20)
    titles = [axes.get_title("left") for axes in result.plot().axes]
    assert {"Occupancy", "Rates over time", "Topology by error"} <= set(titles)
    assert result._repr_html_().count("<tr>") == 7


def test_mistakes_in_python_are_named():
    with pytest.raises(prodform.InputError, match="did you mean 'tolerance'"):
        prodform.run("six-link", tolerence=0.1)
    with pytest.raises(prodform.InputError, match=r"prodform\.csma\(graph\)"):
        prodform.run(nx.path_graph(3), target=0.1)
    with pytest.raises(prodform.InputError, match=r"schedule\.period is -1"):
        prodform.run("six-link", period=lambda n: -1, actors="none")

    class Broken:
        def advance(self, period, r):
            return [0.1, np.nan]

    with pytest.raises(prodform.InputError, match="2 finite numbers"):
        prodform.run(prodform.csma(nx.path_graph(2)), target=0.1, medium=Broken(), actors="none")


def test_every_subpackage_is_found_for_the_wheel(monkeypatch):
    given = {}
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("setuptools.setup", given.update)
    runpy.run_path("setup.py")
    listed = given["packages"]
    homes = [ROOT / name for name in ("prodform", "agents", "coordinator", "scenarios", "topology")]
    folders = {
        path.resolve().parent.relative_to(ROOT.resolve())
        for home in homes
        for path in home.rglob("*.py")
    }
    assert {"prodform." * (f.parts[0] != "prodform") + ".".join(f.parts) for f in folders} == set(
        listed
    )


@pytest.mark.parametrize("hops", [None, 1])
def test_labels_come_back_from_a_folder_as_they_were(hops):
    graph = nx.path_graph([(0, 1), 7, 2.5, "7", ("a", (np.int64(1), True))])
    best = prodform.solve(prodform.csma(graph, hops=hops), target=0.1, out="out")
    loaded = prodform.load("out")
    assert dict(loaded.r) == dict(best.r) and loaded.to_frame().equals(best.to_frame())
    assert loaded.r[(7, (0, 1)) if hops else (0, 1)] == next(iter(best.r.values()))
