"""Graph formats: published files, reported faults, round trips and damage."""

import gzip
import json
import random

import networkx as nx
import pytest
from scipy.io import mmwrite

from prodform.topology.readers.formats import read_graph
from prodform.topology.readers.hints import Hints

COUNTS = {
    "sndlib/polska": (12, 18, ".txt .xml"),
    "sndlib/germany50": (50, 88, ".txt .xml"),
    "sndlib/abilene": (12, 15, ".txt .xml"),
    "zoo/Geant2009": (34, 52, ".gml .graphml"),
    "zoo/Geant2012": (40, 61, ".gml .graphml"),
    "zoo/Rediris": (19, 31, ".gml .graphml"),
    "zoo/Cogentco": (197, 243, ".gml .graphml"),
    "graphs/queen5_5": (25, 160, ".col"),
    "graphs/karate": (34, 78, ".mtx"),
    "graphs/polska_": (12, 18, "links.json edges.json"),
    "graphs/as20000102": (6474, 12572, ".txt"),
    "graphs/nsfnet_chen": (14, 22, ".txt"),
    "graphs/Heawood": (14, 21, ".dot"),
}
SNDLIB = """?SNDlib native format; type: network; version: 1.0
NODES (
  a ( 1 2 )
  b ( 3 4 )
  c
  far
)
LINKS (
  L1 ( a b ) 10.00 0 0 0 ( 40 1 )
  L2 ( b c ) 20.00 0 0 0 ( )
)
DEMANDS (
  D1 ( a c ) 1 3.00 UNLIMITED
  D2 ( c a ) 1 2.00 UNLIMITED
  D3 ( a b ) 1 0.00 UNLIMITED
  D4 ( a far ) 1 1.00 UNLIMITED
)
"""


def shape(path):
    graph = read_graph(path, Hints())
    return graph.names, {frozenset(graph.names[i] for i in edge) for edge in graph.simple_edges()}


def pairs(*edges):
    return {frozenset(edge) for edge in edges}


@pytest.fixture
def check(cli, write):
    def check_file(path, keys='kind = "csma"'):
        return cli("check", write("s.toml", f"[network]\nfile = '{path}'\n{keys}"), "--json")

    return check_file


@pytest.mark.parametrize("stem", COUNTS)
def test_published_files_give_their_counts_in_every_form(data, stem):
    nodes, edges, endings = COUNTS[stem]
    first, *others = (shape(data / (stem + ending)) for ending in endings.split())
    assert (len(set(first[0])), len(first[1])) == (nodes, edges)
    assert all(other == first for other in others)


@pytest.mark.long
def test_germany50_is_one_loss_network_from_all_three_sources(data, cli, check):
    twin = cli("check", "germany50", "--json").json
    for ending in ("txt", "xml"):
        found = check(data / f"sndlib/germany50.{ending}", 'kind = "loss"\nheadroom = 1.1').json
        assert [found[key] for key in ("agents", "links", "classes")] == [
            twin[key] for key in ("agents", "links", "classes")
        ]


def test_zoo_capacities_are_read_and_never_guessed(data, check):
    keys = 'kind = "loss"\ndemand = 1\ncapacity = "LinkSpeedRaw"\nunit = 1e6'
    assert max(check(data / "zoo/Geant2009.gml", keys).json["links"].values()) == 10_000
    refused = check(data / "zoo/Geant2012.gml", keys)
    assert refused.status == 2
    assert "no capacity" in refused.err and "headroom" in refused.err


def test_awkward_gml(write, check):
    text = """graph [ # a comment
      node [ id 0 label "Zürich" ] node [ id 1 label "None" ] node [ id 2 label "None" ]
      node [ id 3 ] node [ id 4 label "K&#246;ln [a]" ]
      edge [ source 0 target 1 speed 1e9 ] edge [ source 1 target 0 speed 2E+9 ]
      edge [ source 2 target 2 speed 5 ] edge [ source 3 target 4 ]
    ]"""
    path = write("a.gml", text)
    assert shape(path)[0] == ["Zürich", "None#1", "None#2", "3", "Köln [a]"]
    write("d.csv", "Zürich,None#1,2")
    found = check(path, 'kind = "loss"\ndemand = "d.csv"\ncapacity = "speed"\nunit = 1e8').json
    assert found["links"] == {"Zürich-None#1": 30, "3-Köln [a]": 0}
    assert "dropped 1 self-loop" in found["notes"]


@pytest.mark.parametrize("key", ["links", "edges"])
def test_node_link_json_matches_ids_but_invents_no_nodes(write, check, key):
    document = {"nodes": [{"id": 1}, {"id": "2"}, {"id": 3}], key: [{"source": "1", "target": 2}]}
    assert shape(write("a.json", json.dumps(document))) == (["1", "2", "3"], pairs("12"))
    document[key].append({"source": 3, "target": "ghost"})
    refused = check(write("a.json", json.dumps(document)))
    assert (refused.status, "'ghost'" in refused.err) == (2, True)


def test_two_directions_are_one_link_with_the_smaller_capacity(write, check):
    links = [
        {"source": "a", "target": "b", "properties": {"rate": 9}},
        {"source": "b", "target": "a", "properties": {"rate": 5}},
    ]
    document = {"type": "NetworkGraph", "nodes": [{"id": "a"}, {"id": "b"}], "links": links}
    for path in (
        write("n.json", json.dumps(document)),
        write("n.csv", "from,to,rate\na,b,9\nb,a,5"),
    ):
        found = check(path, 'kind = "loss"\ndemand = 1\ncapacity = "rate"').json
        assert found["links"] == {"a-b": 5}
        assert "took the smaller direction's capacity on 1 link" in found["notes"]


def test_demands_are_kept_or_dropped_aloud(write, check):
    found = check(write("n.txt", SNDLIB), 'kind = "loss"\ncapacity = "capacity"').json
    assert found["links"] == {"a-b": 10, "b-c": 20}
    assert found["classes"] == {
        "a-c": {"route": ["a-b", "b-c"], "size": 1, "offered": 3},
        "c-a": {"route": ["b-c", "a-b"], "size": 1, "offered": 2},
    }
    assert all(word in str(found["notes"]) for word in ("both directions", "zero", "a-far"))


@pytest.mark.parametrize(
    ("name", "text", "nodes", "edges"),
    [
        (
            "a.txt",
            "# about\nap#1 ap#2 # near\nap#2 c\n",
            ["ap#1", "ap#2", "c"],
            [("ap#1", "ap#2"), ("ap#2", "c")],
        ),
        ("a.txt", "#1 #2\n#2 #1\n", ["#1", "#2"], [("#1", "#2")]),
        (
            "a.txt",
            '"New York" Boston\nalone\n',
            ["New York", "Boston", "alone"],
            [("New York", "Boston")],
        ),
        (
            "a.tsv",
            "New York\tSan Jose\nLos Angeles\n",
            ["New York", "San Jose", "Los Angeles"],
            [("New York", "San Jose")],
        ),
        (
            "a.csv",
            "New York,San Jose\nc,\n",
            ["New York", "San Jose", "c"],
            [("New York", "San Jose")],
        ),
        ("a.txt", "a b 0.5\nb\tc 2\n", list("abc"), ["ab", "bc"]),
        ("a.txt", "a b {'weight': 1, 'x': 2}\nb c {}\n", list("abc"), ["ab", "bc"]),
        ("a.csv", "My mesh\n\n Source ; TARGET \na;b\n;\nb;c\n", list("abc"), ["ab", "bc"]),
        ("a.csv", "id,target,source\n7,a,b\n", list("ba"), ["ab"]),
        ("a.txt", "left right\n1 2\n2 3\n", list("123"), ["12", "23"]),
        ("a.csv", "left,right,cost\na,b,1\nb,c,2\n", list("abc"), ["ab", "bc"]),
        ("a.csv", ",0,1\n0,7,8\n1,8,9\n2,7,9\n", list("789"), ["78", "89", "79"]),
        ("a.csv", ",0,1\n0,7,8\n1,8,9\n", list("789"), ["78", "89"]),
        ("a.txt", "(0, 0) (0, 1) {}\n", ["(0, 0)", "(0, 1)"], [("(0, 0)", "(0, 1)")]),
        (
            "a.csv",
            "1: hall,2: lab\n2: lab,3: den\n",
            ["1: hall", "2: lab", "3: den"],
            [("1: hall", "2: lab"), ("2: lab", "3: den")],
        ),
        ("a.txt", "u v\nv w\n", list("uvw"), ["uv", "vw"]),
        ("a.col", "c lone node\np edge 3 1\ne 1 2\n", list("123"), ["12"]),
        (
            "a.dot",
            'strict digraph { a:p -> {b "c"} [x=1]; rankdir=LR; d /* e */ }',
            list("abcd"),
            ["ab", "ac"],
        ),
    ],
)
def test_lists_as_people_write_them(write, name, text, nodes, edges):
    assert shape(write(name, text)) == (nodes, pairs(*edges))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.txt", "New York Boston\nBoston Chicago\n", "names with spaces"),
        ("a.csv", "a,b\nb,c\na c\n", "one node or an edge"),
        ("a.csv", ",a,b,c,d\np,0,1,0,1\nq,1,0,1,0\n", "not square"),
        ("a.csv", ",a,b,c\na,0,1,0\nb,1,0,one\nc,0,1,0\n", "'one' in the matrix"),
        ("a.csv", ",a,b,c\na,0,1,0\nb,1,0,1\nsea,0,1,0\n", "only one side has 'c', 'sea'"),
        ("a.csv", "ap,neighbours\n", "no rows"),
        ("a.csv", ",a,b,c\na,,-60 dBm,\nb,-61 dBm,,\nc,-90 dBm,-7 dBm,\n", "not numbers"),
        ("a.txt", "1 -> 2\n2 -> 3\n", "target = 3"),
        ("a.txt", "[nodes]\na\nb\n[edges]\na b\n", "section"),
        ("a.tgf", "1 Ash\n2 Birch\n#\n1 2\n", "sections"),
        ("a.txt", "1 21.5 23\n2 24.5 20\n3 19.5 19\n", "positions"),
        ("a.txt", "0 1 2 3\n1\n2\n3\n", "lists of neighbours"),
        ("a.csv", "source,target\n1,2.0\n2,3.0\n", "one node or two"),
        ("a.col", "p edge 9 5\ne 1 2\n", "cut short"),
        ("a.col", "p edge 2 1\ne 1 3\n", "node 3"),
        ("a.col", "p edge 99999999999 0\n", "limit"),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n9 9 99999999999\n", "limit"),
        ("a.gml", "graph [" + "a [" * 500, "nesting"),
        ("a.json", "[" * 100_000, "nesting"),
        ("a.dot", "graph " + "{" * 500, "nesting"),
        ("a.graphml", "<graphml>" + "<a>" * 500, "nesting"),
        ("a.graphml", '<!DOCTYPE g [<!ENTITY e "x">]><graphml>&e;</graphml>', "entities"),
        ("a.txt", "", "no rows"),
        ("a.txt", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(write, check, name, text, cause):
    refused = check(write(name, text))
    assert refused.status == 2
    assert name in refused.err and cause in refused.err


def _lines(header, template, graph, footer=""):
    return header + "".join(template.format(*edge) for edge in graph.edges) + footer


def _nodes(template, graph):
    return "".join(map(template.format, graph))


WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "mtx": lambda g, path: mmwrite(path, nx.to_scipy_sparse_array(g)),
    "json": lambda g, path: path.write_text(json.dumps(nx.node_link_data(g, edges="links"))),
    "txt": lambda g, path: path.write_text(_lines("", "{} {}\n", g, _nodes("{}\n", g))),
    "csv": lambda g, path: path.write_text(
        _lines("source,target\n", "{},{}\n", g, _nodes("{},\n", g))
    ),
    "col": lambda g, path: path.write_text(_lines(f"p edge {len(g)} {g.size()}\n", "e {} {}\n", g)),
    "dot": lambda g, path: path.write_text(
        _lines("graph {\n" + _nodes("{};", g), "{} -- {}\n", g, "}")
    ),
    "sndlib": lambda g, path: path.write_text(
        _lines(
            "NODES (\n" + _nodes("{}\n", g) + ")\nLINKS (\n", "L ( {} {} ) 1 0 0 0 ( )\n", g, ")"
        )
    ),
}


def written(kind, seed, folder):
    graph = nx.relabel_nodes(
        nx.gnm_random_graph(8 + 3 * seed, 5 + 6 * seed, seed), lambda i: str(i + 1)
    )
    WRITERS[kind](graph, folder / f"g.{kind}")
    return graph, folder / f"g.{kind}"


@pytest.mark.parametrize("kind", WRITERS)
def test_random_graphs_round_trip_however_they_are_saved(kind, tmp_path, write):
    for seed in range(6):
        graph, path = written(kind, seed, tmp_path)
        text = path.read_text()
        for saved in (
            write(path.name, text.replace("\n", "\r\n").encode("utf-8-sig")),
            write(f"16{path.name}", text.encode("utf-16")),
            write(f"be{path.name}", text.encode("utf-16-be")),
            write(f"{path.name}.gz", gzip.compress(text.encode())),
        ):
            names, edges = shape(saved)
            assert (sorted(names), edges) == (sorted(graph), pairs(*graph.edges))


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.long
def test_damaged_files_never_give_a_traceback(kind, tmp_path, write, check):
    rng, (_, path) = random.Random(kind), written(kind, 2, tmp_path)
    whole = path.read_bytes()
    if kind not in ("txt", "csv"):  # half of a bare list is still a list
        for length in (len(whole) // 4, 2 * len(whole) // 3, len(whole) - 12):
            assert check(write(path.name, whole[:length])).status == 2
    statuses = set()
    for _ in range(60):
        mangled = bytearray(whole)
        for _ in range(3):
            at = rng.randrange(len(mangled))
            mangled[at : at + rng.randrange(4)] = rng.choices(
                b'[]{}<>"-9e \n,#x\xff', k=rng.randrange(4)
            )
        statuses.add(check(write(path.name, bytes(mangled))).status)
    assert 2 in statuses and statuses <= {0, 2}
