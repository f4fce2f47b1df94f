"""The keys that say where a graph comes from."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from prodform.errors import InputError, bad_value, listing, suggestion, within
from prodform.keys.sections import Name, NetworkKeys, Pair
from prodform.topology.generators import generate
from prodform.topology.geometry import disc_graph
from prodform.topology.graph import Graph, GraphBuilder
from prodform.topology.readers.formats import read_graph
from prodform.topology.readers.node_link import read_topohub
from prodform.topology.readers.positions import read_positions
from prodform.topology.readers.text import read_bytes

_SOURCES = {
    "edges": {"edges", "nodes"},
    "file": {"file", "columns"},
    "positions": {"positions", "radius", "columns"},
    "generator": {"generator", "args"},
    "topohub": {"topohub"},
}
_COLUMNS = {
    "file": ("source", "target"),
    "positions": ("name", "x", "y", "z", "latitude", "longitude"),
}


class GraphKeys(NetworkKeys):
    """For a kind that is built from a graph."""

    paths = {"file", "positions"}
    edges: list[Annotated[list[Name], Pair]] | None = None
    nodes: list[Name] | None = None
    file: str | None = None
    positions: str | None = None
    radius: Annotated[float, Field(ge=0, le=1e100)] | None = None
    columns: dict[str, str] = {}
    generator: str | None = None
    args: dict[str, Any] = {}
    topohub: str | None = None


def graph_from(keys: GraphKeys, meaning: set[str]) -> Graph:
    """`meaning` are the other keys that the kind uses beside a graph."""
    given = keys.given()
    sources = [key for key in _SOURCES if key in given or (key == "edges" and "nodes" in given)]
    if len(sources) != 1:
        found = listing(sources) or "none"
        raise InputError(f"network: give one of {listing(list(_SOURCES))}; this has {found}")
    source = sources[0]
    reason = f"a {keys.kind} network from `{source}` does not use this"
    keys.require_only("network", set(NetworkKeys.model_fields) | _SOURCES[source] | meaning, reason)
    for role, column in keys.columns.items():
        if role not in _COLUMNS[source]:
            raise bad_value(f"network.columns.{role}", column, suggestion(role, _COLUMNS[source]))
    if keys.generator is not None:
        return generate(keys.generator, keys.args)
    if keys.topohub is not None:
        return read_topohub(keys.topohub)
    if keys.file is not None:
        with within(f"network.file = {keys.file!r}"):
            return read_graph(Path(keys.file), keys.columns)
    if keys.positions is not None:
        radius = keys.needed("radius")
        with within(f"network.positions = {keys.positions!r}"):
            positions = read_positions(read_bytes(Path(keys.positions)), keys.columns)
        with within(f"network.radius = {radius:g}"):
            return disc_graph(positions, radius)
    return _inline(keys.edges or [], keys.nodes or [])


def _inline(edges: list[list[str]], nodes: list[str]) -> Graph:
    builder = GraphBuilder()
    joined = [node for edge in edges for node in edge]
    for node in nodes if set(nodes) >= set(joined) else joined + nodes:
        builder.mention(node)
    for tail, head in edges:
        builder.join(tail, head)
    return builder.finish(declared_only=False)
