"""The keys that say where a graph comes from."""

import re
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field

from prodform.base.garbage import uncollected
from prodform.base.notes import Caution
from prodform.errors import InputError, a_network, bad_value, listing, suggestion, within
from prodform.keys.sections import Count, Mark, Name, NetworkKeys, NoKeyword, Pair, Section, Whole
from prodform.topology.floors import on_floors
from prodform.topology.generators import generate
from prodform.topology.geometry import Positions, disc_graph
from prodform.topology.graph import Graph, GraphBuilder
from prodform.topology.matrices import EVERY_VALUE
from prodform.topology.parts import part_of
from prodform.topology.readers.formats import read_graph
from prodform.topology.readers.hints import Hints
from prodform.topology.readers.node_link import read_topohub
from prodform.topology.readers.positions import doubts_of, read_positions
from prodform.topology.readers.source import Source

_SOURCES = {
    "edges": {"edges", "nodes"},
    "file": {"file", "columns", "file_format", "threshold", "sheet", "part"},
    "positions": {"positions", "radius", "columns", "sheet", "part"},
    "generator": {"generator", "args"},
    "topohub": {"topohub", "part"},
}
_COLUMNS = {
    "file": ("source", "target", "weight"),
    "positions": ("name", "x", "y", "z", "latitude", "longitude"),
}


class PartKeys(Section):
    """A connected part of a graph."""

    n: Count
    seed: Annotated[Whole, Field(ge=0)] = 0  # of the node that it grows from


class GraphKeys(NetworkKeys):
    """The keys of a kind that is built from a graph."""

    column_roles: ClassVar[tuple[str, ...]] = ("floor",)
    edges: NoKeyword[list[Annotated[list[Name], Pair]] | None] = None
    nodes: NoKeyword[list[Name] | None] = None
    file: NoKeyword[Annotated[str | None, Mark.PATH]] = None
    positions: NoKeyword[Annotated[str | None, Mark.PATH]] = None
    radius: NoKeyword[Annotated[float, Field(ge=0, le=1e100)] | None] = None
    columns: NoKeyword[dict[str, Any]] = {}
    file_format: str | None = None
    threshold: float | None = None
    sheet: Any = None
    generator: NoKeyword[str | None] = None
    args: NoKeyword[dict[str, Any]] = {}
    topohub: NoKeyword[str | None] = None
    part: NoKeyword[PartKeys | None] = None

    def nodes_in(self, rows: Positions) -> Positions:
        """Return the nodes that a table of positions stands for. Usually each row is one."""
        return rows


def sheet_of(keys: GraphKeys, owner: str) -> str | int | None:
    """`sheet` belongs to the first of the network's files that is a workbook."""
    if keys.sheet is not None and type(keys.sheet) not in (str, int):
        raise bad_value("network.sheet", keys.sheet, "give a sheet's name, or its number from 1")
    files = [
        key for key in ("file", "positions", "demand") if isinstance(getattr(keys, key, 0), str)
    ]
    books = [key for key in files if re.search(r"(?i)\.xls[xm](#.+)?$", getattr(keys, key))]
    if keys.sheet is not None and not files:
        remedy = (
            'the network has no workbook; for another file, put "#" and the sheet after its path'
        )
        raise bad_value("network.sheet", keys.sheet, remedy)
    return keys.sheet if [owner] == (books or files)[:1] else None


def graph_from(keys: GraphKeys, meaning: set[str], signed: bool = False) -> Graph:
    """Return the graph that the keys describe. `meaning` are the other keys that the kind uses.

    With `signed`, a negative value on an edge is as good as any other.
    """
    given, roles = keys.given(), keys.column_roles
    if keys.sheet is not None and "file" not in given:
        sheet_of(keys, "")  # which refuses it where there is no file at all
    sources = [key for key in _SOURCES if key in given or (key == "edges" and "nodes" in given)]
    if len(sources) != 1:
        found = listing(sources) or "none"
        raise InputError(f"network: give one of {listing(list(_SOURCES))}; this has {found}")
    source = sources[0]
    reason = f"{a_network(keys.kind)} from `{source}` does not use this"
    allowed = set(NetworkKeys.model_fields) | _SOURCES[source] | meaning
    own_only = keys.columns.keys() <= set(roles)
    keys.require_only("network", allowed | {"columns"} if own_only else allowed, reason)
    for role, column in keys.columns.items():
        if role not in (known := (*_COLUMNS.get(source, ()), *roles)):
            raise bad_value(f"network.columns.{role}", column, suggestion(role, known))
        if type(column) not in (str, int):
            raise bad_value(f"network.columns.{role}", column, "give a heading, or a number from 1")
    if "weight" in keys.columns and keys.threshold is None:
        raise InputError("network.columns.weight says what `threshold` applies to; add that")
    columns = {k: v for k, v in keys.columns.items() if k not in roles or source == "positions"}
    threshold = EVERY_VALUE if signed and keys.file and keys.threshold is None else keys.threshold
    hints = Hints(columns, keys.file_format, threshold, sheet_of(keys, source))
    graph = _read(keys, hints)
    floor = keys.columns.get("floor")
    graph = on_floors(graph, None if floor is None else str(floor))
    with within("network.part"):
        return part_of(graph, keys.part.n, keys.part.seed) if keys.part else graph


def _read(keys: GraphKeys, hints: Hints) -> Graph:
    if keys.generator is not None:
        return generate(keys.generator, keys.args)
    if keys.topohub is not None:
        return _accounted(read_topohub(keys.topohub), keys.topohub)
    if keys.file is not None:
        with within(f"network.file = {keys.file!r}"):
            source = Source.named(keys.file, hints.sheet)
            graph = read_graph(Path(source.path), hints._replace(sheet=source.sheet))
        return _accounted(graph, source.path)
    if keys.positions is not None:
        radius = keys.needed("radius")
        with within(f"network.positions = {keys.positions!r}"), uncollected():
            source = Source.named(keys.positions, hints.sheet)
            positions = read_positions(source.read(), hints._replace(sheet=source.sheet))
            positions = keys.nodes_in(positions)
        positions.account.note(*map(Caution, doubts_of(positions, radius)))
        with within(f"network.radius = {radius:g}"):
            return _accounted(disc_graph(positions, radius), source.path)
    return _inline(keys.edges or [], keys.nodes or [])


def _accounted(graph: Graph, file: str) -> Graph:
    graph.account.find(*graph.contents())
    graph.account = graph.account.of_file(file)
    return graph


def _inline(edges: list[list[str]], nodes: list[str]) -> Graph:
    builder = GraphBuilder()
    joined = [node for edge in edges for node in edge]
    for node in nodes if set(nodes) >= set(joined) else joined + nodes:
        builder.mention(node)
    for tail, head in edges:
        builder.join(tail, head)
    graph = builder.finish(declared_only=False)
    graph.listed_one_way = True
    return graph
