"""Points from GeoJSON and KML."""

import io
import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from prodform.base.notes import Caution
from prodform.errors import InputError, counted
from prodform.topology import limits
from prodform.topology.account import Account
from prodform.topology.attributes import Attributes, spelt
from prodform.topology.geometry import Positions
from prodform.topology.graph import distinct_names, name_of
from prodform.topology.readers.hints import Hints
from prodform.topology.readers.markup import elements
from prodform.topology.readers.table import is_number
from prodform.topology.readers.text import require_small

# A name if it has one, coordinates if it is a point, and its properties.
Place = tuple[object, list[Any] | None, dict[str, Any]]
GEOJSON, KML = r'"type"\s*:\s*"(Feature|FeatureCollection|MultiPoint)"', r"<(\w+:)?kml\b"


def unzipped(data: bytes) -> bytes:
    """Return the KML of a .kmz file. Anything else stays as it is."""
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
        (inner,) = (item for item in archive.filelist if item.filename.lower().endswith(".kml"))
        require_small(inner.file_size)
        return archive.read(inner)
    return data


def read_map(text: str, hints: Hints, account: Account) -> Positions | None:
    """Return the positions of a map's points, or None if the text is neither GeoJSON nor KML."""
    opening = text[:1000].lstrip()[:1]
    if opening not in ("<", "{") or not re.search(KML if opening == "<" else GEOJSON, text):
        return None
    if hints.columns.keys() & {"x", "y", "latitude", "longitude"} or hints.columns.get("z"):
        raise InputError(
            'for a map, `columns` takes only properties, such as name and channel, and z = ""'
        )
    try:
        places = list(_placemarks(text) if opening == "<" else _features(json.loads(text), hints))
        points = [
            [float(value) for value in point[:3]] for _, point, _ in places if point is not None
        ]
    except InputError:
        raise
    except (
        ValueError,
        TypeError,
        AttributeError,
        LookupError,
        RecursionError,
        OverflowError,
    ) as error:
        raise InputError(f"the map is damaged or cut short ({error})") from None
    limits.require_size(len(points), 0)
    if not points or min(map(len, points)) < 2:
        raise InputError("the map has no points, or one without coordinates")
    if others := len(places) - len(points):
        account.note(Caution(f"left out {counted(others, 'feature')} without a point"))
    depth = 2 if "z" in hints.columns else min(map(len, points))
    if "z" not in hints.columns and depth < max(map(len, points)):
        account.note(Caution("ignored the heights, as only some points have one"))
    coordinates = np.array([point[:depth] for point in points])
    if not (np.abs(coordinates) <= [360, 90, 1e9][:depth]).all():
        raise InputError("the coordinates are not longitude, latitude; export the map in WGS 84")
    named, attributes = list[object](), Attributes()
    for name, point, properties in places:
        if point is not None:
            attributes.note(len(named), {key: _undivided(key, v) for key, v in properties.items()})
            named.append(name)
    labels = [
        name_of(name).strip() if name not in (None, "") else str(row)
        for row, name in enumerate(named, 1)
    ]
    if title := spelt(str(hints.columns.get("name", "")), attributes):
        account.use(attributes.item(title))
    if depth < max(map(len, points)):
        account.find_columns(["height"])
    return Positions(distinct_names(labels), coordinates, True, account, attributes, labels)


def _undivided(key: str, value: object) -> object:
    """Return a property's value, where 45 under a heading with % is "45%", as in a table."""
    return f"{value}%" if "%" in key and is_number(str(value)) else value


def _features(document: dict[str, Any], hints: Hints) -> Iterator[Place]:
    system = str((document.get("crs") or {}).get("properties", {}).get("name", "CRS84"))
    if not re.search(r"CRS:?84|\b(4326|4258|4269|4979)$", system):
        raise InputError(f"the coordinates are in {system}; export the map in WGS 84")
    wanted = str(hints.columns.get("name", "")).casefold()
    for feature in document.get("features", [document]):
        properties = feature.get("properties") or {}
        # A converted KML file has both Name and an empty name.
        about = {
            key.casefold(): value for key, value in properties.items() if value not in (None, "")
        }
        if wanted and wanted not in map(str.casefold, properties):
            raise InputError(f"columns.name = {wanted!r}: a feature has no such property")
        names = (
            about.get(key)
            for key in ([wanted] if "name" in hints.columns else ["name", "label", "title", "id"])
        )
        name = next((name for name in names if name is not None), feature.get("id"))
        shape = feature.get("geometry", feature) or {}
        points = {"Point": [shape.get("coordinates")], "MultiPoint": shape.get("coordinates")}
        yield from (
            (name, point, properties)
            for point in points.get(shape.get("type", ""), [None]) or [None]
        )


def _placemarks(text: str) -> Iterator[Place]:
    for mark in elements(text.lstrip(), {"Placemark"}):
        if mark.tag == "Placemark":
            name, points = mark.findtext("name"), mark.findall(".//Point")
            about = {
                data.get("name", ""): data.findtext("value", data.text)
                for data in (*mark.iterfind(".//Data"), *mark.iterfind(".//SimpleData"))
            }
            for point in points:
                aloft = point.findtext("altitudeMode", "").strip() in (
                    "absolute",
                    "relativeToGround",
                )
                yield name, point.findtext("coordinates", "").split(",")[: 2 + aloft], about
            yield from [(name, None, about)] * (not points)
