"""SNDlib's native text format."""

import re

from prodform.errors import InputError
from prodform.topology.graph import Graph, GraphBuilder

_SECTION = re.compile(r"([A-Z_]+)\s*\(\s*(\))?")
_ENTRY = re.compile(r"([^\s()]+)\s*(?:\(\s*([^\s()]+)\s+([^\s()]+)\s*\)(.*))?")
_OF_A_LINK = "capacity", "capacity_cost", "routing_cost", "setup_cost"


def read_sndlib(text: str) -> Graph:
    builder = GraphBuilder()
    section, depth = "", 0
    seen = set()
    for line, row in enumerate(text.split("\n"), 1):
        row = re.sub(r"(^|\s)#.*|^\?.*", "", row).strip()
        if not row:
            continue
        valid = True
        if depth == 0:
            opening = _SECTION.fullmatch(row)
            section, valid = opening[1] if opening else "", opening is not None
            seen.add(section)
        elif row != ")" and section in ("NODES", "LINKS", "DEMANDS"):
            valid = _add(builder, section, row)
        if not valid:
            raise InputError(f"line {line} is not valid SNDlib: {row[:60]!r}")
        depth += row.count("(") - row.count(")")
    if depth or not {"NODES", "LINKS"} <= seen:
        raise InputError("a section is missing or not closed; the file may have been cut short")
    return builder.finish()


def _add(builder: GraphBuilder, section: str, row: str) -> bool:
    entry = _ENTRY.fullmatch(row)
    if entry is None:
        return False
    name, first, second, rest = entry.groups("")
    numbers = rest.split()
    if section == "NODES":
        builder.declare(name, {"x": first, "y": second})
    elif len(numbers) < 2:
        return False
    elif section == "LINKS":
        builder.join(first, second, dict(zip(_OF_A_LINK, numbers, strict=False)))
    else:
        builder.demand(first, second, numbers[1])
    return True
