"""GraphML, GEXF and SNDlib's XML, read a record at a time."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from prodform.errors import InputError
from prodform.topology import limits
from prodform.topology.graph import Graph, GraphBuilder

_RECORDS = {"node", "edge", "link", "demand", "key", "attributes", "graph", "hyperedge"}
_OF_A_LINK = {"source", "target", "preInstalledModule"}  # what is read of one in SNDlib
_CHUNK = 1 << 16


def elements(text: str, records: set[str]) -> Iterator[Element]:
    """The root as it opens, then each record as it closes. Tags lose their namespace."""
    if "<!ENTITY" in text:
        raise InputError("XML entities are not expanded; write their text out")
    parser: Any = XMLPullParser(("start", "end"))
    parents: list[Element] = []
    try:
        for start in range(0, len(text), _CHUNK):
            parser.feed(text[start : start + _CHUNK])
            for event, element in parser.read_events():
                if event == "start":
                    element.tag = element.tag.rpartition("}")[2]
                    parents.append(element)
                    limits.require_shallow(len(parents))
                    if len(parents) == 1:
                        yield element
                elif parents.pop().tag in records and parents:
                    yield element
                    parents[-1].remove(element)
        parser.close()
    except ParseError as error:
        raise InputError(f"the XML is damaged or cut short ({error})") from None


def _field(element: Element, name: str) -> str:
    value = element.get(name, element.findtext(name))
    if value is None:
        raise InputError(f"a <{element.tag}> has no {name}")
    return value.strip()


def _read_graphml(records: Iterator[Element], builder: GraphBuilder) -> None:
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for element in records:
        if element.tag == "key":
            key = _field(element, "id")
            names[key] = element.get("attr.name", key)
            for kind, values in defaults.items():
                default = element.findtext("default")
                if default is not None and element.get("for", "all") in (kind, "all"):
                    values[names[key]] = default
        elif element.tag == "graph":
            builder.directed |= element.get("edgedefault") == "directed"
        elif element.tag == "hyperedge":
            raise InputError("hyperedges have no meaning here; list each pair as an edge")
        elif element.tag in defaults and "yfiles.foldertype" not in element.attrib:  # yEd's groups
            values = dict(defaults[element.tag])
            if drawn := element.findtext(".//NodeLabel"):
                values["label"] = drawn
            for data in element.iterfind("data"):
                values[names.get(_field(data, "key"), _field(data, "key"))] = data.text or ""
            _add(builder, element, values)


def _read_gexf(records: Iterator[Element], builder: GraphBuilder) -> None:
    names: dict[tuple[str, str], str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for element in records:
        if element.tag == "attributes":
            kind = element.get("class", "node")
            for column in element:
                title = names[kind, _field(column, "id")] = _field(column, "title")
                if (default := column.findtext("default")) is not None:
                    defaults.setdefault(kind, {})[title] = default
        elif element.tag == "graph":
            builder.directed |= element.get("defaultedgetype") == "directed"
        elif element.tag in ("node", "edge"):
            values = defaults[element.tag] | element.attrib
            for position in element.iterfind("position"):
                values |= position.attrib
            for value in element.iterfind("attvalues/attvalue"):
                key = value.get("for") or _field(value, "id")
                values[names.get((element.tag, key), key)] = _field(value, "value")
            _add(builder, element, values)


def _add(builder: GraphBuilder, element: Element, values: dict[str, str]) -> None:
    if element.tag == "node":
        builder.declare(_field(element, "id"), values)
    else:
        builder.join(_field(element, "source"), _field(element, "target"), values)


def _read_sndlib(records: Iterator[Element], builder: GraphBuilder) -> None:
    for element in records:
        if element.tag == "node":
            _add(builder, element, {a: element.findtext(f"coordinates/{a}", "") for a in "xy"})
        elif element.tag == "link":
            installed = element.findtext("preInstalledModule/capacity", "0")
            others = {part.tag: part.text or "" for part in element if part.tag not in _OF_A_LINK}
            _add(builder, element, {"capacity": installed} | others)
        elif element.tag == "demand" and element.find("source") is not None:
            builder.demand(*(_field(element, name) for name in ("source", "target", "demandValue")))


def read_xml(text: str) -> Graph:
    readers = {"graphml": _read_graphml, "gexf": _read_gexf, "network": _read_sndlib}
    records = elements(text.lstrip(), _RECORDS)
    root = next(records, Element("")).tag
    if root not in readers:
        raise InputError(f"<{root}> does not begin GraphML, GEXF or SNDlib XML")
    builder = GraphBuilder()
    readers[root](records, builder)
    return builder.finish()
