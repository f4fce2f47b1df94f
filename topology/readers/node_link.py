"""Node-link JSON in its old and new spellings, NetJSON, meshviewer, and TopoHub's networks."""

import json
import re
import warnings
from typing import Any

from prodform.errors import InputError, bad_value
from prodform.topology import limits
from prodform.topology.graph import Graph, GraphBuilder, name_of


def read_json(text: str) -> Graph:
    try:
        return _from_document(json.loads(text))
    except RecursionError:
        limits.require_shallow(limits.NESTING + 1)
        raise
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and text[error.pos] in "{[":
            raise InputError(
                f"line {error.lineno} begins a second JSON document; put all edges into one list"
            ) from None
        if error.msg == "Extra data" and error.colno == 1:
            above = (
                "line 1 is" if error.lineno == 2 else f"the lines before line {error.lineno} are"
            )
            raise InputError(
                f"{above} JSON, above a table; remove the JSON, or make it a comment with #"
            ) from None
        raise InputError(f"the JSON is damaged or cut short ({error})") from None


def read_topohub(key: str) -> Graph:
    import topohub

    try:
        if not re.fullmatch(r"[\w-]+(/\w[\w.-]*)+", key):
            raise KeyError(key)
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):
            return _from_document(topohub.get(key))
    except KeyError:
        remedy = 'TopoHub has no such network; names look like "sndlib/germany50"'
        raise bad_value("network.topohub", key, remedy) from None


def _records(document: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(records := document.get(key), list):
        raise InputError(f"node-link JSON needs a list under {key!r}")
    return records


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Return the record with the attributes that NetJSON keeps under `properties` moved up."""
    inner = record.get("properties")
    if not isinstance(inner, dict):
        return record
    return inner | {key: value for key, value in record.items() if key != "properties"}


def _from_meshviewer(record: dict[str, Any]) -> dict[str, Any]:
    place = record["location"] if isinstance(record.get("location"), dict) else {}
    others = {key: v for key, v in record.items() if key not in ("node_id", "hostname", "location")}
    return others | place | {"id": record["node_id"], "label": record.get("hostname")}


def _from_document(document: Any) -> Graph:
    if isinstance(document, list) and document and all(isinstance(x, dict) for x in document):
        document = {"links": document}
    if not isinstance(document, dict):
        raise InputError('node-link JSON is an object with "links" or "edges", and perhaps "nodes"')
    if document.get("type") == "NetworkCollection" and len(_records(document, "collection")) == 1:
        return _from_document(document["collection"][0])
    if document.get("links") and document.get("edges"):
        raise InputError('both "links" and "edges" are given; keep one')
    builder = GraphBuilder(bool(document.get("directed")) or document.get("type") == "NetworkGraph")
    links = _records(
        document, "links" if document.get("links") or "edges" not in document else "edges"
    )
    for place, link in enumerate(links, 1):
        if not isinstance(link, dict) or link.get("source") is None or link.get("target") is None:
            raise InputError(f'edge {place} needs a "source" and a "target"')
    by_name = bool(links) and isinstance(links[0]["source"], str)
    spellings, aliases, declares = set(), dict[str, str](), "nodes" in document
    for place, node in enumerate(_records(document, "nodes") if declares else ()):
        record = _flat(node) if isinstance(node, dict) else {"id": node}
        if "node_id" in record and "id" not in record:
            record = _from_meshviewer(record)
        # Nodes without ids are referred to by name or, as in early D3, by place.
        node_id = record.get("id", record.get("name", place) if by_name else place)
        spellings.add(type(node_id))
        builder.declare(name_of(node_id), record)
        if isinstance(addresses := record.get("local_addresses"), list):
            for address in map(name_of, addresses):  # one that two nodes claim stands for neither
                aliases[address] = (
                    address
                    if aliases.get(address, name_of(node_id)) != name_of(node_id)
                    else name_of(node_id)
                )
    aliases = {
        address: node_id for address, node_id in aliases.items() if address not in builder.index
    }
    if declares and any(
        type(link[end]) not in spellings for link in links for end in ("source", "target")
    ):
        builder.account.note("matched ids written as numbers with the same ids written as text")
    for link in links:
        values = dict(_flat(link))
        tail, head = name_of(values.pop("source")), name_of(values.pop("target"))
        builder.join(aliases.get(tail, tail), aliases.get(head, head), values)
    _add_demands(builder, document.get("graph"))
    return builder.finish(declared_only=declares)


def _add_demands(builder: GraphBuilder, about: Any) -> None:
    matrix = about.get("demands") if isinstance(about, dict) else None
    for source, row in matrix.items() if isinstance(matrix, dict) else ():
        if not isinstance(row, dict):
            raise InputError(f"the demands from {source!r} must be an object of numbers by node")
        for target, amount in row.items():
            builder.demand(name_of(source), name_of(target), amount)
