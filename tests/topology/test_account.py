"""An unknown column, attribute or sheet is listed under `unused`, whatever the format."""

import io
import json

import networkx as nx
import numpy as np
import openpyxl
import pytest

import prodform

PATH = [["a", "b"], ["b", "c"]]
CSMA, LOSS = {"kind": "csma"}, {"kind": "loss", "edges": PATH, "capacity": 50}
PLACES = [["name", "x", "y"], ["a", 1, 1], ["b", 1, 300], ["c", 300, 300]]
# For each sort of table: its clean rows, and the scenario that reads it.
TABLES = {
    "links": ([["source", "target"], *PATH], lambda path: {"network": CSMA | {"file": path}}),
    "positions": (PLACES, lambda path: {"network": CSMA | {"positions": path, "radius": 299}}),
    "demands": (
        [["source", "target", "demand"], ["a", "b", 3], ["a", "c", 4]],
        lambda path: {"network": LOSS | {"demand": path}},
    ),
    "values": (
        [["name", "target"], ["a", 0.1], ["b", 0.2], ["c", 0.3]],
        lambda path: {"network": CSMA | {"edges": PATH}, "objective": {"target": path}},
    ),
    "samples": (
        [["a", "b"], *[[0, 0], [0, 1], [1, 0], [1, 1]] * 3],
        lambda path: {"network": {"kind": "ising"}, "objective": {"data": path}},
    ),
}
pytestmark = [
    pytest.mark.parametrize("seed", range(3)),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


def unknown(rng, count):
    name = "q" + "".join(rng.choice(list("bcdfgjkpqvwz"), 6))
    return name, rng.uniform(2, 90, count).round(2).tolist()


def as_text(rows, separator):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def as_workbook(sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def assert_only_listed(name, clean, richer):
    before, after = prodform.check(clean), prodform.check(richer)
    assert [name in names for names in after["unused"].values()] == [True]
    for key in ("agents", "targets", "edges", "classes"):
        assert after.get(key) == before.get(key)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("separator", [",", ";", "\t", " ", None])
def test_a_column(write, seed, table, separator):
    rng, (rows, scenario) = np.random.default_rng(seed), TABLES[table]
    name, values = unknown(rng, len(rows) - 1)
    at = rng.integers(len(rows[0]) + 1)
    richer = [[*row[:at], new, *row[at:]] for row, new in zip(rows, [name, *values], strict=True)]

    def saved(stem, rows):
        if separator is None:
            return scenario(str(write(f"{stem}.xlsx", as_workbook({"One": rows}))))
        return scenario(str(write(f"{stem}.txt", as_text(rows, separator))))

    assert_only_listed(name, saved("clean", rows), saved("richer", richer))


@pytest.mark.parametrize("table", TABLES)
def test_a_sheet(write, seed, table):
    rows, scenario = TABLES[table]
    name, values = unknown(np.random.default_rng(seed), 4)
    clean = write("clean.xlsx", as_workbook({"One": rows}))
    richer = write("richer.xlsx", as_workbook({"One": rows, name: [[v] for v in values]}))
    assert_only_listed(name, scenario(str(clean)), scenario(str(richer)))


def as_dot(graph):
    def listed(attributes):
        return " [" + ", ".join(f"{key}={value}" for key, value in attributes.items()) + "];"

    nodes = [node + listed(own) for node, own in graph.nodes.data()]
    edges = [f"{a} -- {b}" + listed(own) for a, b, own in graph.edges.data()]
    return "\n".join(["graph {", *nodes, *edges, "}"])


WRITERS = {
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "gexf": lambda graph: "\n".join(nx.generate_gexf(graph)),
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "net": lambda graph: "\n".join(nx.generate_pajek(graph)),
    "json": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "dot": as_dot,
}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("part", ["nodes", "edges"])
def test_an_attribute(write, seed, suffix, part):
    graph = nx.Graph(PATH)
    clean = write(f"clean.{suffix}", WRITERS[suffix](graph))
    owners = getattr(graph, part)
    name, values = unknown(np.random.default_rng(seed), len(owners))
    for owner, value in zip(owners, values, strict=True):
        owners[owner][name] = str(value) if suffix == "net" else value  # as Pajek's writer needs
    richer = write(f"richer.{suffix}", WRITERS[suffix](graph))
    assert_only_listed(name, *({"network": CSMA | {"file": str(path)}} for path in (clean, richer)))


def as_geojson(properties):
    features = [
        {"type": "Feature", "properties": own, "geometry": {"type": "Point", "coordinates": [k, 9]}}
        for k, own in enumerate(properties)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def as_kml(properties):
    def mark(k, name, **others):
        data = "".join(f'<Data name="{key}"><value>{v}</value></Data>' for key, v in others.items())
        point = f"<Point><coordinates>{k},9</coordinates></Point>"
        return (
            f"<Placemark><name>{name}</name><ExtendedData>{data}</ExtendedData>{point}</Placemark>"
        )

    marks = "".join(mark(k, **own) for k, own in enumerate(properties))
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'


@pytest.mark.parametrize("as_map", [as_geojson, as_kml])
def test_a_property_on_a_map(write, seed, as_map):
    name, values = unknown(np.random.default_rng(seed), 3)
    clean = [{"name": node} for node in "abc"]
    richer = [own | {name: value} for own, value in zip(clean, values, strict=True)]
    paths = write("clean", as_map(clean)), write("richer", as_map(richer))
    assert_only_listed(
        name, *({"network": CSMA | {"positions": str(path), "radius": 15e4}} for path in paths)
    )
