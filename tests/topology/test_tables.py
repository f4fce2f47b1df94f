"""Positions, per-agent values and generators."""

import io

import networkx as nx
import numpy as np
import openpyxl
import pytest
from support import generated

import prodform
from prodform.api.keywords import scenario_from

CLEAN = "name,x,y\nZoë,0,0\nb,1.5,0\nc,3.25,0\n"


def network(path, radius, **keys):
    settings = {"kind": "csma", "positions": path, "radius": radius, **keys}
    return scenario_from({"network": settings}, {}).network


def workbook(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


VARIANTS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "quoted commas": 'name,x,y\nZoë,0,0\nb,"1,5",0\nc,"3,25",0\n',
    "spaces": "Zoë 0 0\nb 1,5 0\nc 3,25 0\n",
    "title": "Survey, May\n\n Name , X (m) , Y (m) \nZoë,0,0\n,,\nb,1.5,0\nc,3.25,0\n\n",
    "comment header": "# y x name\n0 0 Zoë\n0 1.5 b\n0 3.25 c\n",
    "xlsx": workbook(
        [
            ["Survey"],
            [],
            [None, "Name", "X", "Y"],
            [None, "Zoë", 0, 0],
            [None, "b", 1.5, 0],
            [None, "c", 3.25, 0],
        ]
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_positions_however_they_are_saved(write, variant):
    found = network(write("p.csv", VARIANTS[variant]), 1.5)
    assert found.names == ["Zoë", "b", "c"]
    assert found.positions.tolist() == [[0, 0], [1.5, 0], [3.25, 0]]
    assert found.edges().tolist() == [[0, 1]]


def test_published_positions_give_their_counts(data):
    for name, radius, counts in (
        ("mote_locs.txt", 8, (54, 153)),
        ("NYC_Wi-Fi_Hotspot_Locations.csv", 100, (3319, 4480)),
    ):
        found = network(data / "positions" / name, radius)
        assert (len(set(found.names)), len(found.edges())) == counts


def test_latitude_wins_heights_count_and_columns_can_be_chosen(write):
    # 0.001° of longitude at 60° north is 55.6 m.
    path = write("p.csv", "Name,X,Y,Lat,Lon,Height,Tag\nap,0,0,60,10,0,p\nap,1,0,60,10.001,30,q\n")
    assert network(path, 1).names == ["ap#1", "ap#2"]
    assert [len(network(path, radius).edges()) for radius in (63, 63.3)] == [0, 1]
    assert [len(network(path, r, columns={"z": ""}).edges()) for r in (55.5, 55.7)] == [0, 1]
    chosen = network(path, 1, columns={"x": "X", "y": "Y", "z": "", "name": "tag"})
    assert (chosen.names, len(chosen.edges())) == (["p", "q"], 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n1,2\n3,\n5,6\n7,n/a\n", "y is missing or impossible on 2 lines: 3, 5"),
        ("lat,lon\n120,2\n", "latitude is missing or impossible"),
        ("east,north\n1,2\n", "columns ="),
        ('x,y\n"1,234",2\n', "thousands or decimals"),
        ("x,y\n1,5,2,5\n", "4 fields"),
        ("name,x,y\na,1,2\nTotal,1,2\n", "looks like a summary"),
        ("name,x,y\nZoë Müller,1,2\n".encode() + b"\xe9,3,4\n", "line 3 is not UTF-8"),
        ("x,X,y\n1,2,3\n", "two columns"),
    ],
)
def test_unclear_positions_are_refused(write, text, cause):
    with pytest.raises(prodform.InputError, match=cause):
        network(write("p.csv", text), 1)


def test_a_radius_that_joins_everything_is_refused(write):
    path = write("p.csv", "x,y\n" + "".join(f"{i % 200},{i // 200}\n" for i in range(40_000)))
    with pytest.raises(prodform.InputError, match=r"radius = 1000.*limit"):
        network(path, 1000)


@pytest.mark.parametrize(
    "content",
    [
        "0,0.1\n1,0.25\n",
        "Targets\nAgent ; Share\n1;0,25\n0;0,1\n",
        "name,r,target,occupancy\n0,9,0.1,9\n1,9,0.25,9\n",
        workbook([["name", "target"], [0, 0.1], [1, 0.25]]),
    ],
)
def test_per_agent_values_from_a_file(write, content):
    solved = prodform.solve(generated("line", n=2), target=write("t.csv", content))
    assert dict(solved.target) == {0: 0.1, 1: 0.25}


@pytest.mark.parametrize("content", ["name,mean_holding\n", workbook([["name", "mean_holding"]])])
def test_a_file_of_values_with_headings_alone_gets_a_warning(write, content):
    with pytest.warns(UserWarning, match="mean_holding: no row has a name and a number"):
        prodform.solve(generated("line", n=2), target=0.1, mean_holding=write("h.csv", content))


@pytest.mark.parametrize(
    ("name", "args", "twin"),
    [
        ("line", {"n": 9, "range": 3}, nx.power(nx.path_graph(9), 3)),
        ("ring", {"n": 7}, nx.cycle_graph(7)),
        ("grid", {"n": 13}, nx.grid_2d_graph(4, 4)),
        ("grid", {"n": 12}, nx.grid_2d_graph(3, 3)),
        ("grid", {"rows": 2, "cols": 5, "periodic": True}, nx.grid_2d_graph(2, 5, periodic=True)),
        ("networkx.petersen_graph", {}, nx.petersen_graph()),
        (
            "networkx.complete_bipartite_graph",
            {"n1": 2, "n2": 3},
            nx.complete_bipartite_graph(2, 3),
        ),
        ("networkx.gnp_random_graph", {"n": 9, "p": 0.4}, nx.gnp_random_graph(9, 0.4, seed=0)),
    ],
)
def test_generators(name, args, twin):
    made = scenario_from(generated(name, **args), {}).network
    assert nx.is_isomorphic(nx.Graph(made.adjacency()), twin)


def test_names_match_however_their_accents_were_saved(write):
    network = prodform.csma(nx.empty_graph(["Zoë"]))
    assert prodform.solve(network, target=write("t.csv", "Zoe\u0308,0.5")).target["Zoë"] == 0.5


def test_geometric_graphs_join_exactly_the_pairs_within_reach():
    made = scenario_from(generated("geometric", n=900, degree=5, seed=2), {}).network
    distances = np.linalg.norm(made.positions[:, None] - made.positions, axis=2)
    near = (distances <= np.sqrt(5 / np.pi / 899)) & (distances > 0)
    assert np.array_equal(made.adjacency().toarray(), near)


@pytest.mark.parametrize("hops", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_hops_is_distance_in_the_line_graph(hops, seed):
    graph = nx.gnm_random_graph(20, 24, seed)
    made, twin = prodform.csma(graph, hops=hops), nx.power(nx.line_graph(graph), hops)
    found = {frozenset((made.labels[a], made.labels[b])) for a, b in made.edges()}
    assert found == set(map(frozenset, twin.edges))
