"""Random graphs in every shape, from real writers: read rightly, or refused, or warned about."""

import json
import random
from contextlib import suppress

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.io import mmwrite

import prodform
from prodform.base.notes import Caution
from prodform.topology.readers.formats import read_graph
from prodform.topology.readers.hints import Hints

SIZES = [2] * 6 + [3] * 12 + [4] * 12 + [5, 5, 5, 6, 6, 7, 9, 12, 20, 45, 198, 199, 200, 201, 400]
THRESHOLD, MANGLINGS = -80, 100


def adjacency(graph):
    return nx.to_pandas_adjacency(graph, dtype=int)


def signals(graph):
    """Of a conflict, one direction at least is strong."""
    rng, joined = np.random.default_rng(len(graph)), np.triu(adjacency(graph)) > 0
    values = np.where(
        joined, rng.uniform(-79, -30, joined.shape), rng.uniform(-99, -81, joined.shape)
    )
    np.fill_diagonal(values, np.nan)
    return pd.DataFrame(values.round(1), list(graph), list(graph))


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def text(make):
    return lambda graph, path: path.write_text(make(graph))


def as_r_writes(graph, separator, corner):
    """write.csv has a corner, and write.table has none."""
    heads = [f'"{name}"' if isinstance(name, str) else f'"X{name}"' for name in graph]
    rows = [[f'"{name}"', *row] for name, row in adjacency(graph).iterrows()]
    return lines([['""'] * corner + heads, *rows], separator)


def metis(graph):
    rows = [[int(other) + 1 for other in graph[node]] for node in graph]
    return lines([[len(graph), graph.size()], *rows])


def weighted(graph):
    rng = np.random.default_rng(graph.size())
    return [(a, b, rng.integers(1, 10)) for a, b in graph.edges]


def with_weights(graph):
    return nx.Graph([(a, b, {"weight": int(weight)}) for a, b, weight in weighted(graph)])


def npy(graph, path):
    with path.open("wb") as stream:
        np.save(stream, adjacency(graph))


def pajek(graph, path):
    nx.write_pajek(nx.relabel_nodes(graph, str), path)


# For each shape: what it keeps of the nodes, and its writer.
SHAPES = {
    "savetxt": ("order", lambda g, path: np.savetxt(path, adjacency(g))),
    "savetxt, whole": ("order", lambda g, path: np.savetxt(path, adjacency(g), "%d", ",")),
    "savetxt, signals": ("order", lambda g, path: np.savetxt(path, signals(g), "%.1f")),
    "npy": ("order", npy),
    "MATLAB": (
        "order",
        text(lambda g: lines([f"  {v:.7e}" for v in row] for row in adjacency(g).values)),
    ),
    "pandas": ("names", lambda g, path: adjacency(g).to_csv(path)),
    "pandas, corner": (
        "names",
        lambda g, path: adjacency(g).to_csv(path, index_label="AP", sep="\t"),
    ),
    "pandas, no index": ("names", lambda g, path: adjacency(g).to_csv(path, index=False)),
    "pandas, no header": ("names", lambda g, path: adjacency(g).to_csv(path, header=False)),
    "pandas, booleans": ("names", lambda g, path: adjacency(g).astype(bool).to_csv(path)),
    "pandas, printed": ("names", text(lambda g: adjacency(g).to_string())),
    "pandas, signals": ("names", lambda g, path: signals(g).to_csv(path, sep=";", decimal=",")),
    "pandas, bare signals": (
        "order",
        lambda g, path: signals(g).to_csv(path, index=False, header=False),
    ),
    "pandas, triangle": (
        "names",
        lambda g, path: adjacency(g).where(np.tri(len(g)) > 0).to_csv(path),
    ),
    "workbook": (
        "names",
        lambda g, path: adjacency(g).to_excel(
            path.open("wb"), engine="openpyxl", startrow=1, startcol=1
        ),
    ),
    "R, csv": ("names", text(lambda g: as_r_writes(g, ",", corner=True))),
    "R, table": ("names", text(lambda g: as_r_writes(g, " ", corner=False))),
    "Matrix Market": (
        "from 1",
        lambda g, path: mmwrite(path.open("wb"), nx.to_scipy_sparse_array(g)),
    ),
    "Pajek": ("names", pajek),
    "METIS": ("from 1", text(lambda g: metis(nx.convert_node_labels_to_integers(g)))),
    "adjlist": ("names", nx.write_adjlist),
    "adjlist, bare": ("names", text(lambda g: "\n".join(nx.generate_adjlist(g)))),
    "multiline adjlist": ("names", nx.write_multiline_adjlist),
    "neighbours": ("names", text(lambda g: lines([node, *g[node]] for node in g))),
    "neighbours, colons": (
        "names",
        text(lambda g: lines([f"{n}:", ", ".join(map(str, g[n]))] for n in g)),
    ),
    "neighbours, in a cell": (
        "names",
        lambda g, path: pd.DataFrame({"ap": list(g), "neighbours": [list(g[n]) for n in g]}).to_csv(
            path, index=False
        ),
    ),
    "counted": ("joined", text(lambda g: lines([[len(g), g.size()], *g.edges]))),
    "counted, two lines": ("joined", text(lambda g: lines([[len(g)], [g.size()], *weighted(g)]))),
    "edges": ("joined", lambda g, path: nx.write_edgelist(g, path, data=False)),
    "edges, attributes": ("joined", nx.write_edgelist),
    "edges, weights in braces": (
        "joined",
        lambda g, path: nx.write_edgelist(with_weights(g), path),
    ),
    "edges, pandas, unnamed": ("joined", lambda g, path: pd.DataFrame(list(g.edges)).to_csv(path)),
    "edges, weights": ("joined", text(lambda g: lines(weighted(g)))),
    "edges, pandas": ("joined", lambda g, path: nx.to_pandas_edgelist(g).to_csv(path)),
    "edges, ids first": (
        "joined",
        text(
            lambda g: lines(
                [["key", "p", "q"], *([f"e{i}", *e] for i, e in enumerate(g.edges))], ","
            )
        ),
    ),
    "JSON, links": (
        "joined",
        text(lambda g: json.dumps({"links": nx.node_link_data(g, edges="links")["links"]})),
    ),
}
NEVER_READ, OFTEN_DOUBTED = (
    {"multiline adjlist", "edges, ids first"},
    {"counted", "counted, two lines", "adjlist, bare"},
)


def random_graph(size, seed):
    rng = np.random.default_rng([size, seed])
    graph = nx.gnp_random_graph(size, min(rng.uniform(0.2, 1.1), 9 / size), int(rng.integers(1e9)))
    graph.add_edge(*rng.choice(size, 2, replace=False).tolist())
    styles = [
        lambda n: n,
        lambda n: n + 1,
        lambda n: f"ap{n + 1}",
        lambda n: f"{chr(97 + n % 26)}_{n // 26}",
    ]
    return nx.relabel_nodes(graph, styles[seed % 4])


def outcome(shape, graph, path):
    keeps, write = SHAPES[shape]
    write(graph, path)
    try:
        found = read_graph(path, Hints(threshold=THRESHOLD if "signals" in shape else None))
    except prodform.InputError:
        return "refused"
    if any(isinstance(note, Caution) for note in found.account.settle(()).notes):
        return "warned"
    if keeps in ("order", "from 1"):
        graph = nx.convert_node_labels_to_integers(graph, first_label=keeps == "from 1")
    graph = nx.relabel_nodes(graph, lambda node: str(node if isinstance(node, str) else int(node)))
    edges = {frozenset(found.names[end] for end in edge) for edge in found.simple_edges()}
    nodes = set(found.names) >= {n for e in edges for n in e} and len(found.names) <= len(graph)
    nodes = nodes if keeps == "joined" else set(found.names) == set(graph)
    return "right" if nodes and edges == set(map(frozenset, graph.edges)) else "wrong"


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.long
def test_no_shape_is_silently_misread(shape, tmp_path):
    path, sizes = tmp_path / "graph", SIZES[: -4 if shape == "workbook" else None]
    outcomes = []
    for seed, size in enumerate(sizes):
        outcomes.append(outcome(shape, random_graph(size, seed), path))
        assert outcomes[-1] != "wrong", path.read_bytes()[:400]
    if shape not in NEVER_READ | OFTEN_DOUBTED:
        assert {found for size, found in zip(sizes, outcomes, strict=True) if size > 5} == {"right"}


@pytest.mark.parametrize("shape", sorted(SHAPES.keys() - {"workbook"}))
def test_damage_never_gives_a_traceback(shape, tmp_path):
    rng, path, readings = random.Random(shape), tmp_path / "graph", 0
    SHAPES[shape][1](random_graph(4, len(shape)), path)
    whole = path.read_bytes()
    for _ in range(MANGLINGS):
        mangled = bytearray(whole[: rng.choice([None, None, rng.randrange(1, len(whole))])])
        for _ in range(2):
            at = rng.randrange(len(mangled) + 1)
            mangled[at : at + rng.randrange(4)] = rng.choices(
                b'*:{}"-0 1\n,;#x.', k=rng.randrange(4)
            )
        path.write_bytes(mangled)
        stated = rng.choice([None, None, None, "matrix", "neighbours", "counted-edges", "metis"])
        with suppress(prodform.InputError):
            hints = Hints(file_format=stated, threshold=rng.choice([None, None, THRESHOLD]))
            readings += len(read_graph(path, hints).simple_edges()) >= 0
    assert readings < MANGLINGS


@pytest.mark.parametrize(
    "holder",
    [
        nx.to_numpy_array,
        nx.to_scipy_sparse_array,
        nx.to_pandas_adjacency,
        lambda graph: nx.to_pandas_adjacency(graph).iloc[:, ::-1],
        lambda graph: nx.to_numpy_array(graph).tolist(),
        lambda graph: nx.to_pandas_edgelist(graph),
        lambda graph: list(graph.edges(data="weight")),
    ],
)
def test_python_takes_the_same_things_as_objects(holder):
    def holding(graph, values):
        graph = graph.copy()
        nx.set_edge_attributes(graph, dict(zip(graph.edges, values, strict=True)), "weight")
        return holder(graph)

    graph = nx.lollipop_graph(4, 2)
    strong = prodform.csma(holding(graph, range(-84, -76)), threshold=THRESHOLD)
    assert [list(edge) for edge in graph.edges][4:] == strong.edges().tolist()
    assert list(prodform.solve(strong, share=0.5).r) == list(graph)
    demands = nx.DiGraph()
    demands.add_nodes_from(graph)
    demands.add_edges_from([(0, 5), (4, 1)])
    made = prodform.loss(
        holding(graph, [1] * 8),
        demand=holding(demands, [2.5, 1]),
        capacity=holding(graph, range(10, 18)),
    )
    assert dict(zip(made.names, made.offered, strict=True)) == {"0-5": 2.5, "4-1": 1}
    assert made.capacity.tolist() == list(range(10, 18))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (np.zeros((5, 7)), "shape"),
        (np.full((3, 3), -70), "threshold"),
        ([[0, 1], [1]], "square"),
        (pd.DataFrame(np.eye(2), list("ab"), list("cd")), "labels"),
        (pd.DataFrame({"p": [1, 2, 3], "q": [2, 3, 4]}), "source and target"),
        (pd.crosstab(pd.Series([0, 1, 2]), pd.Series([1, 2, 3])), "labels"),
        (np.arange(10).reshape(5, 2) / 7, "fractions"),
        ("mesh.txt", "not a str"),
    ],
)
def test_unclear_objects_are_refused(source, cause):
    with pytest.raises(prodform.InputError, match=cause):
        prodform.csma(source)


def test_a_square_table_of_pairs_is_not_silently_a_matrix():
    pairs = [(0, 1, 3), (0, 2, 3), (1, 2, 4)]
    assert prodform.loss(nx.path_graph(3), demand=pairs, capacity=5).names == ["0-1", "0-2", "1-2"]
    with pytest.warns(UserWarning, match="list of tuples"):
        prodform.solve(prodform.csma(np.array(pairs)), share=0.5)


def test_a_data_frame_may_number_the_headings_of_its_ends():
    assert prodform.csma(pd.DataFrame({"node1": ["a"], "node2": ["b"]})).names == ["a", "b"]
