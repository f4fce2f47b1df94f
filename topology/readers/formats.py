"""Which reader a graph file needs. Its content decides, and its suffix breaks ties."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from prodform.topology.graph import Graph
from prodform.topology.readers.dot import read_dot
from prodform.topology.readers.edge_list import read_edge_list
from prodform.topology.readers.gml import read_gml
from prodform.topology.readers.markup import read_xml
from prodform.topology.readers.node_link import read_json
from prodform.topology.readers.numbered import read_dimacs, read_matrix_market
from prodform.topology.readers.sndlib import read_sndlib
from prodform.topology.readers.table import WORKBOOK
from prodform.topology.readers.text import decode, read_bytes

Reader = Callable[[str], Graph]
_FORMATS: list[tuple[Reader, str, tuple[str, ...]]] = [
    (read_xml, r"\A\s*<([?!]|graphml|gexf|network)", (".xml", ".graphml", ".gexf")),
    (read_json, r'\A\s*(\{\s*"|\[\s*[\[{])', (".json", ".netjson")),
    (read_matrix_market, r"(?i)\A\s*%+MatrixMarket", (".mtx",)),
    (read_sndlib, r"(?m)\A\s*\?SNDlib|^NODES\s*\(", ()),
    (read_dot, r'(?im)^[ \t]*(strict\s+)?(di)?graph\s*("[^"]*"|\w+)?\s*\{', (".dot", ".gv")),
    (read_gml, r"(?im)^[ \t]*graph\s*\[", (".gml",)),
    (read_dimacs, r"(?im)^[ \t]*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s*$", (".col", ".clq", ".dimacs")),
]


def read_graph(path: Path, columns: Mapping[str, str]) -> Graph:
    data = read_bytes(path)
    if data.startswith(WORKBOOK):
        return read_edge_list(data, columns)
    notes: list[str] = []
    text = decode(data, notes)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    readers = [reader for reader, sign, _ in _FORMATS if re.search(sign, text[:100_000])]
    readers += [reader for reader, _, suffixes in _FORMATS if suffix in suffixes]
    if not readers:
        del text
        return read_edge_list(data, columns)
    graph = readers[0](text)
    graph.notes[:0] = notes
    return graph
