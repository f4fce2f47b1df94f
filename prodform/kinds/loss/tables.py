"""The tables and files of a loss network's links and routes."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from prodform.presenting.fields import BLOCKING, Field, share_field
from prodform.presenting.record import Record
from prodform.presenting.tables import CsvFile, Table, cell

SLIGHT = 0.005  # a share of a class's load that is not worth listing
_SHARE = share_field("share")
_OF_LINKS = {
    field.name: field
    for field in (Field("capacity", is_given=True), Field("added"), share_field("utilisation"))
}


def link_tooltip(link: Mapping[str, Any]) -> str:
    """Return a link's name and figures, as a figure shows them when it is pointed at."""
    figures = [f"{key}: {_OF_LINKS[key].text(link[key])}" for key in link if key != "name"]
    return "\n".join([link["name"][:200], *figures])


def link_table(record: Record) -> Table:
    """Return the links, those that get most new circuits or are fullest first."""
    links = record.entry("links")
    fields = [field for field in _OF_LINKS.values() if field.name in links[0]]
    links = sorted(links, key=lambda link: (-link.get("added", 0), -(link["utilisation"] or 0)))
    rows = [(link["name"], [cell(field, link[field.name]) for field in fields]) for link in links]
    return Table("Links", ["link", *map(record.heading, fields)], rows)


def _describer(record: Record) -> Callable[[list[str]], str]:
    """Describe a route by the nodes that it passes, where links join nodes."""
    if (nodes := record.drawing.get("nodes")) is None:
        return lambda links: f"over {', '.join(links)}"
    joined = zip(record.entry("links"), nodes[record.drawing["edges"]].tolist(), strict=True)
    ends = {link["name"]: set(pair) for link, pair in joined}

    def via(links: list[str]) -> str:
        passed = [node for a, b in pairwise(links) for node in ends[a] & ends[b]]
        return f"via {', '.join(passed)}" if passed else "direct"

    return via


def route_table(record: Record) -> Table | None:
    """Return the routes of the classes that have left their first, by the load that has moved."""
    classes = record.details.get("routes", [])
    moved = np.array([1 - routes[0]["share"] for routes in classes])
    if not (moved > SLIGHT).any():
        return None
    order = np.argsort(-moved * np.exp(record.columns["r"]), kind="stable")
    described = _describer(record)
    rows = [
        (
            f"{record.names[k]} {described(route['links'])}",
            [cell(_SHARE, route["share"]), cell(BLOCKING, route["blocking"])],
        )
        for k in order[moved[order] > SLIGHT]
        for route in classes[k]
        if route["share"] > SLIGHT
    ]
    return Table("Routes", ["route", *map(record.heading, (_SHARE, BLOCKING))], rows)


def link_and_route_files(record: Record) -> Iterator[CsvFile]:
    """Yield links.csv and routes.csv."""
    links = record.entry("links")
    yield CsvFile("links.csv", list(links[0]), (list(link.values()) for link in links))
    rows = (
        (name, " + ".join(route["links"]), route["share"], route["blocking"])
        for name, routes in zip(record.names, record.details["routes"], strict=True)
        for route in routes
    )
    yield CsvFile("routes.csv", ["class", "links", "share", "blocking"], rows)
