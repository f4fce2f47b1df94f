"""Which reader a graph file needs. Its content decides, unless `file_format` does."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from prodform.errors import InputError, bad_value, suggestion
from prodform.topology.account import Account
from prodform.topology.graph import Graph
from prodform.topology.matrices import graph_of
from prodform.topology.readers.dot import read_dot
from prodform.topology.readers.gml import read_gml
from prodform.topology.readers.hints import Hints
from prodform.topology.readers.maps import GEOJSON, KML
from prodform.topology.readers.markup import read_xml
from prodform.topology.readers.matrix import NPY, read_npy
from prodform.topology.readers.neighbours import read_metis
from prodform.topology.readers.node_link import read_json
from prodform.topology.readers.numbered import read_dimacs, read_matrix_market
from prodform.topology.readers.pajek import read_pajek
from prodform.topology.readers.sndlib import read_sndlib
from prodform.topology.readers.table import Content
from prodform.topology.readers.text import read_bytes
from prodform.topology.readers.undeclared import (
    SHAPES,
    holds_a_graph,
    read_undeclared,
    with_threshold,
)
from prodform.topology.readers.workbook import content_of

Reader = Callable[[str], Graph]


class Format(NamedTuple):
    """A format that a file declares, with its reader and the ways to recognise it."""

    read: Reader
    names: str  # for `file_format`
    sign: str
    suffixes: str = ""


def _refuse_map(text: str) -> Graph:
    if "LineString" in text:
        raise InputError(
            "this is a map, and its lines are not read as links; list their two ends in a table, "
            "under source,target. To join its points by distance instead, give it as `positions`"
        )
    raise InputError("this is a map; give it as `positions`, with a `radius`, in place of `file`")


_FORMATS = [
    Format(
        _refuse_map,
        "",
        rf'\A\s*(\{{(?!(?s:.*)"(links|edges)"\s*:\s*\[)(?s:.*){GEOJSON}|(<[?!].*>\s*)*{KML})',
        ".geojson .kml",
    ),
    Format(
        read_xml, "graphml gexf sndlib", r"\A\s*<([?!]|graphml|gexf|network)", ".xml .graphml .gexf"
    ),
    Format(
        read_json,
        "json node-link netjson meshviewer",
        r'\A\s*(\{\s*"|\[\s*[\[{])',
        ".json .netjson",
    ),
    Format(read_matrix_market, "matrix-market", r"(?i)\A\s*%+MatrixMarket", ".mtx"),
    Format(read_sndlib, "sndlib", r"(?m)\A\s*\?SNDlib|^NODES\s*\((?!\s*\d+\s*\))"),
    Format(
        read_dot, "dot", r'(?im)^[ \t]*(strict\s+)?(di)?graph\s*("[^"]*"|\w+)?\s*\{', ".dot .gv"
    ),
    Format(read_gml, "gml", r"(?im)^[ \t]*graph\s*\[", ".gml"),
    Format(
        read_dimacs,
        "dimacs",
        r"(?im)^[ \t]*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s*$",
        ".col .clq .dimacs",
    ),
    Format(read_pajek, "pajek", r"(?im)^[ \t]*\*vertices[ \t]+\d"),
    Format(read_metis, "metis", r"(?!)"),
]


def reader_for(content: Content, name: str | None, suffix: str) -> Reader | None:
    """Return the reader of the file's format, or None if the file does not declare one."""
    named = [form for form in _FORMATS if name in form.names.split()]
    if name is not None and not named and name not in SHAPES:
        known = [*SHAPES, *dict.fromkeys(" ".join(form.names for form in _FORMATS).split())]
        raise bad_value("network.file_format", name, suggestion(name, known))
    if not isinstance(content, str) and named:
        raise bad_value("network.file_format", name, "this file is a workbook")
    if not isinstance(content, str) or name in SHAPES:
        return None
    fitting = [form for form in named or _FORMATS if re.search(form.sign, content[:100_000])]
    fitting += named[::-1] or [form for form in _FORMATS if suffix in form.suffixes.split()]
    return fitting[0].read if fitting else None


def read_graph(path: Path, hints: Hints) -> Graph:
    data, account = read_bytes(path), Account()
    if data.startswith(NPY):
        return graph_of(read_npy(data), hints.threshold, account)
    content = content_of(data, account, hints.sheet, holds_a_graph)
    del data  # a large matrix needs the room
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if (reader := reader_for(content, hints.file_format, suffix)) is None:
        return read_undeclared(content, hints, suffix, account)
    graph = reader(str(content))
    account.include(graph.account)
    graph.account = account
    return with_threshold(graph, hints)
