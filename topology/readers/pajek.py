"""Pajek's .net files."""

import re

from prodform.errors import InputError
from prodform.topology import limits
from prodform.topology.graph import Graph, GraphBuilder
from prodform.topology.readers.table import is_number, lines_of

_FIELD = re.compile(r'"([^"]*)"|(\S+)')
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")
_SECTIONS = ("*network", "*vertices", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def read_pajek(text: str) -> Graph:
    builder, section, rows = GraphBuilder(), "", 0
    for line, row in enumerate(lines_of(text), 1):
        first, *rest = [quoted or plain for quoted, plain in _FIELD.findall(row)] or ["%"]
        if first.startswith(("%", "#")):
            continue
        try:
            if first.startswith("*"):
                section, rows = first.lower(), 0
                _open(builder, section, rest)
            else:
                rows += 1
                _add(builder, section, rows, first, rest)
        except InputError:
            raise
        except (ValueError, IndexError):
            raise InputError(f"line {line} is not valid Pajek: {row.strip()[:60]!r}") from None
    if section in ("", "*network", "*vertices"):
        raise InputError("Pajek needs *Vertices, then *Edges or *Arcs; it may have been cut short")
    return builder.finish()


def _open(builder: GraphBuilder, section: str, fields: list[str]) -> None:
    if section not in _SECTIONS or (section == "*vertices" and builder.index):
        raise InputError(f"{section} is more than one Pajek network; save the network by itself")
    builder.directed |= section.startswith(("*arcs", "*matrix"))
    if section == "*vertices":
        limits.require_size(int(fields[0]), 0)
        for number in range(1, int(fields[0]) + 1):
            builder.declare(str(number), {})


def _parameters(fields: list[str]) -> dict[str, str]:
    """The rest of a line is names and values in turn, as in `c Red`."""
    named = dict(zip(fields[::2], fields[1::2], strict=False))
    return named | {"last field": fields[-1]} if len(fields) % 2 else named


def _add(builder: GraphBuilder, section: str, row: int, first: str, rest: list[str]) -> None:
    if section == "*vertices":
        attributes = dict(zip(("label", "x", "y"), rest, strict=False))
        further = rest[3:]
        if further and is_number(further[0]):
            attributes["z"] = further.pop(0)
        if further and further[0].lower() in _SHAPES:
            attributes["shape"] = further.pop(0)
        builder.describe(str(int(first)), _parameters(further) | attributes)
    elif section in ("*edges", "*arcs"):
        weight = {"weight": float(rest[1])} if rest[1:] and is_number(rest[1]) else {}
        parameters = _parameters(rest[1 + len(weight) :])
        builder.join(str(int(first)), str(int(rest[0])), parameters | weight)
    elif section in ("*edgeslist", "*arcslist"):
        builder.join_all([str(int(end)) for other in rest for end in (first, other)], {})
    elif section == "*matrix" and len(rest) + 1 == len(builder.index):
        for column, weight_there in enumerate(map(float, (first, *rest)), 1):
            if weight_there:
                builder.join(str(row), str(column), {"weight": weight_there})
    else:
        raise ValueError
