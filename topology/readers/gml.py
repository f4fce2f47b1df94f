"""GML. networkx refuses most of the Topology Zoo, so this reader is more forgiving."""

import html
import re
from typing import Any

from prodform.errors import InputError
from prodform.topology import limits
from prodform.topology.graph import Graph, GraphBuilder
from prodform.topology.readers.text import line_at

_ITEM = re.compile(r'#[^\n]*|(\])|([^\s\[\]"]+)\s*(?:(\[)|"([^"]*)"|(?<=\s)([^\s\[\]"]+))|(\S)')


def read_gml(text: str) -> Graph:
    builder = GraphBuilder()
    path: list[str] = []
    records: list[dict[str, Any]] = [{}]
    graphs = 0
    for item in _ITEM.finditer(text):
        closing, key, opening, quoted, bare, stray = item.groups()
        if stray or (closing and not path):
            raise InputError(f"line {line_at(text, item.start())}: this is not valid GML")
        if opening:
            path.append(key.lower())
            records.append({})
            limits.require_shallow(len(path))
        elif key:
            records[-1][key] = bare or html.unescape(quoted)
        elif closing:
            record = records.pop()
            try:
                if path == ["graph", "node"]:
                    builder.declare(record["id"], record)
                elif path == ["graph", "edge"]:
                    builder.join(record.pop("source"), record.pop("target"), record)
                elif path == ["graph"]:
                    builder.directed = record.get("directed") == "1"
                    graphs += 1
                elif path[-1] == "graphics":
                    records[-1] |= {axis: record[axis] for axis in "xy" if axis in record}
            except KeyError as missing:
                line = line_at(text, item.start())
                raise InputError(f"line {line}: this {path[-1]} has no {missing}") from None
            path.pop()
    if path:
        raise InputError(f"the file ends inside a {path[-1]}; it may have been cut short")
    if graphs != 1:
        raise InputError(f"the file holds {graphs} GML graphs, where one belongs")
    return builder.finish()
