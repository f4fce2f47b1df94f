"""Tables of positions."""

import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.errors import InputError, counted, listing, suggestion
from prodform.topology import limits
from prodform.topology.account import Account
from prodform.topology.attributes import Attributes
from prodform.topology.geometry import Positions
from prodform.topology.graph import distinct_names
from prodform.topology.readers.hints import Hints
from prodform.topology.readers.maps import read_map, unzipped
from prodform.topology.readers.sightings import strongest
from prodform.topology.readers.table import SAMPLE, Table, heading, is_number
from prodform.topology.readers.workbook import content_of

_METRES = {"km": 1e3, "cm": 0.01, "mm": 1e-3, "yd": 0.9144, "mi": 1609.344, "miles": 1609.344}
_METRES |= dict.fromkeys(("ft", "feet", "foot"), 0.3048)
_METRES |= dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
REPEATED_NAMES = "added #row to names that repeat; columns.name chooses another column"
_SYSTEMS = [("longitude", "latitude"), ("x", "y")]


def _with_units(names: str, *units: str) -> tuple[str, ...]:
    return tuple(name + unit for name in names.split() for unit in ("", *units))


_HEADINGS = {
    "longitude": (
        *_with_units("longitude lon lng long", "deg", "dd", "wgs84"),
        "currentlongitude",
        "trilong",
    ),
    "latitude": (*_with_units("latitude lat", "deg", "dd", "wgs84"), "currentlatitude", "trilat"),
    "x": _with_units("x posx xpos xcoord xcoordinate mapx easting", *_METRES),
    "y": _with_units("y posy ypos ycoord ycoordinate mapy northing", *_METRES),
    "z": _with_units("z posz height altitude alt elevation", *_METRES),
    "name": (
        *_with_units("name label id node link ap station site mote sensor object", "id", "name"),
        "mac",
        "netid",
    ),
}


def coordinates_among(cells: list[str]) -> set[int]:
    """Return the places of the headings that name a pair of coordinates, if any do."""
    headings = list(map(heading, cells))
    found = [
        [{at for at, word in enumerate(headings) if word in _HEADINGS[role]} for role in system]
        for system in _SYSTEMS
    ]
    return next((east | north for east, north in found if east and north), set())


def _named_columns(table: Table, columns: Mapping[str, str]) -> dict[str, int] | None:
    """Return the column of each role, by the header; None if there is no header."""
    known = _HEADINGS | {role: (heading(name),) for role, name in columns.items()}
    systems = [pair for pair in _SYSTEMS if set(pair) & set(columns)] or _SYSTEMS

    def system_in(headings: list[str]) -> tuple[str, str] | None:
        return next((s for s in systems if all(set(known[r]) & set(headings) for r in s)), None)

    found = table.take_header(lambda headings: system_in(headings) is not None)
    header = table.header or table.sample[0][1]
    for role, name in columns.items():
        if name and heading(name) not in map(heading, header):
            hint = suggestion(name, header)
            raise InputError(f"columns.{role} = {name!r}: there is no such column; {hint}")
    system = system_in([heading(cell) for cell in header])
    if not found or system is None:
        return None
    roles = [role for role in (*system, "z", "name") if columns.get(role) != ""]
    places = {role: place for role in roles if (place := table.column(known[role])) is not None}
    if "name" not in places and "name" in roles and 0 not in places.values():
        texts = [cells[0] for _, cells in table.sample]
        if not header[0] or not all(map(is_number, texts)):
            places["name"] = 0
    used = ", ".join(f"{role} from {header[place]!r}" for role, place in places.items())
    table.account.note(f"took {used}")
    return places


def _bare_columns(table: Table) -> dict[str, int]:
    """Return the column of each role in a table without a header: x y, name x y or name x y z."""
    if table.sample[0][1] in (["", "0", "1"], ["", "0", "1", "2"]) and table.sample[1:]:
        table.take_header_at(0)  # as pandas writes an array
    rows = [cells for _, cells in table.sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    labels = [cells[0] for cells in rows]
    numbered = all(label.isdigit() for label in labels) and len(set(labels)) == len(labels)
    named = width > 2 and (numbered or not any(map(is_number, labels)))
    roles = ["name"] * named + ["x", "y", "z"]
    if not 2 <= width <= len(roles) or not any(map(is_number, rows[0][-2:])):
        raise InputError(
            f"cannot tell which of {listing(rows[0])} are coordinates; add a header with x, y or "
            'latitude, longitude, or choose with columns = { x = "…", y = "…" }'
        )
    table.account.note(f"found no header, and took the columns as {', '.join(roles[:width])}")
    return {role: place for place, role in enumerate(roles[:width])}


def _columns(table: Table, columns: Mapping[str, str | int]) -> dict[str, int]:
    names = {role: name for role, name in columns.items() if isinstance(name, str)}
    numbers = {r: table.numbered_column(r, n) for r, n in columns.items() if isinstance(n, int)}
    system = next((pair for pair in _SYSTEMS if numbers.keys() & set(pair)), None)
    if system is None:
        return (_named_columns(table, names) or _bare_columns(table)) | numbers
    if not numbers.keys() >= set(system) or any(names.values()):
        raise InputError(f"give {' and '.join(system)}, and any other of `columns`, all by number")
    for place, (_, cells) in enumerate(table.sample[:20]):
        if any(is_number(cell) for role in system for cell in cells[numbers[role] :][:1]):
            if place:
                table.take_header_at(place - 1)
            break
    return {role: numbers[role] for role in (*system, "z", "name") if role in numbers}


def _unit(title: str) -> str | None:
    """Return the unit that a heading has in brackets, or at its end.

    It is "" where there is none, and None if it is unknown.
    """
    title = unicodedata.normalize("NFKC", title).casefold()
    bracketed = re.search(r"[(\[]\s*(?:in )?([^\W\d]*)", title)
    ending = re.search(rf"(?:[\W_]|^[xyz]|height|altitude|elevation)({'|'.join(_METRES)})$", title)
    unit = (bracketed or ending or ["", ""])[1]
    return unit if unit in _METRES or not unit else None


def _in_one_unit(points: Floats, titles: dict[str, str], account: Account) -> Floats:
    """Return the points with all coordinates in the unit of x, or in metres on the globe."""
    units = {role: _unit(title) for role, title in titles.items() if role in ("x", "y", "z")}
    x_unit, factors = units.get("x", "m"), np.ones(points.shape[1])
    if x_unit and _METRES[x_unit] != 1:
        account.note(f"took `radius` to be in {x_unit}, like x")
    for place, role in enumerate(list(titles)[: len(factors)]):
        if x_unit and (unit := units.get(role)):
            factors[place] = _METRES[unit] / _METRES[x_unit]
        elif (
            role in units
            and (unit := units[role]) != x_unit
            and _METRES.get(x_unit or "m" if unit == "" else unit or "") != 1
        ):
            account.note(Caution(f"took {titles[role]!r} to be in the same unit as `radius`"))
    return points * factors


def doubts_of(positions: Positions, radius: float) -> Iterator[str]:
    points, plane = positions.points, positions.points[:, :2]
    at_origin = np.flatnonzero(~(plane if positions.geographic else points).any(axis=1))
    if len({(positions.labels or positions.names)[row] for row in at_origin}) > (
        not positions.geographic
    ):
        names = listing([positions.names[row] for row in at_origin])
        yield f"a position of 0, 0 usually means that it is unknown; these have it: {names}"
    placed = np.delete(plane, at_origin, axis=0)
    placed = placed[np.isfinite(placed[:, 0])]
    if positions.geographic or len(placed) < 2:
        return
    reach, span = np.sort(np.abs(placed).max(axis=0)), np.ptp(placed, axis=0).max()
    finely = (np.abs(placed - placed.round(2)) > 1e-9).mean() > 0.4
    if finely and (reach <= (90, 180)).all() and reach[1] > span * (2 if radius > span else 10):
        yield (
            "x and y look like degrees, but were taken in the unit of `radius`; if they are, give "
            'columns = { longitude = "X", latitude = "Y" } with your headings'
        )


def _as_quantities(table: Table, cells: list[str], lines: Sequence[int], title: str) -> list[Any]:
    """Return a column's cells as numbers, where they are plain numbers.

    Any other cell stays text, and is an error only if its column comes to be used.
    """
    if not any(is_number(cell.rstrip("% ")) for cell in islice(filter(None, cells), SAMPLE)):
        return cells
    quantities: list[Any] = []
    for cell, line in zip(cells, lines, strict=True):
        try:
            value = table.quantity(cell, line, title)
        except InputError:
            value = math.nan
        quantities.append(cell if math.isnan(value) else value)
    return quantities


def _holds_positions(title: str, table: Table) -> bool:
    return any(coordinates_among(cells) for _, cells in table.sample[:20])


def read_positions(data: bytes, hints: Hints) -> Positions:
    account = Account()
    content = content_of(unzipped(data), account, hints.sheet, _holds_positions)
    if isinstance(content, str) and (mapped := read_map(content, hints, account)):
        return mapped
    table = Table(content, account)
    columns = {role: column for role, column in hints.columns.items() if role in _HEADINGS}
    places = _columns(table, columns)
    by_number = any(isinstance(column, int) for column in hints.columns.values())
    width = len(
        table.header or (max((c for _, c in table.sample), key=len) if by_number else places)
    )
    name_at = places.pop("name", None)
    sightings = strongest(table, [places[role] for role in _SYSTEMS[0] if role in places])
    if sightings and sightings.is_a_log and "z" not in hints.columns:
        places.pop("z", None)
    labels, lines, values = [], array("q"), array("d")
    taken = {name_at, *places.values()}
    others: dict[int, list[str]] = {place: [] for place in range(width) if place not in taken}
    for line, cells in table if sightings is None else sightings.rows:
        if len(cells) > width:
            raise InputError(
                f"line {line} has {len(cells)} fields, not {width}; "
                "put quotes around names and numbers that hold the separator"
            )
        cells += [""] * (width - len(cells))
        lines.append(line)
        labels.append((name_at is not None and cells[name_at]) or str(len(lines)))
        values.extend([table.number(cells[place], line) for place in places.values()])
        for place, entries in others.items():
            entries.append(cells[place])
    limits.require_size(len(labels), 0)
    if not labels:
        raise InputError("there are no rows below the header")
    if heading(labels[-1]) in ("total", "totals", "sum", "average", "mean"):
        raise InputError(
            f"line {lines[-1]}, {labels[-1]!r}, looks like a summary; remove or rename it"
        )
    points = np.frombuffer(values).reshape(len(labels), -1)
    if "z" in places and np.isnan(points[:, 2]).all():
        points = points[:, :2]
    reach = {"longitude": 360, "latitude": 90}
    for role, column in zip(places, points.T, strict=False):
        if faulty := [
            lines[row] for row in np.flatnonzero(~(abs(column) <= reach.get(role, 1e100)))
        ]:
            other = 'ignore heights with columns = { z = "" }'
            raise InputError(
                f"{role} is missing or impossible on {counted(len(faulty), 'line')}: "
                f"{listing(faulty)}; correct or remove them, or "
                f"{other if role == 'z' else 'choose other `columns`'}"
            )
    if header := table.header:
        points = _in_one_unit(points, {role: header[at] for role, at in places.items()}, account)
    names = distinct_names(labels)
    if names != labels:
        account.note(REPEATED_NAMES)
    titles = table.titles(width)
    for role, chosen in hints.columns.items():  # a column that is chosen by number goes by that
        if role not in _HEADINGS and isinstance(chosen, int):
            titles[table.numbered_column(role, chosen)] = str(chosen)
    attributes = Attributes(
        {
            titles[place]: _as_quantities(table, cells, lines, titles[place])
            for place, cells in others.items()
            if any(cells) or (header and header[place])
        }
    )
    named_by = heading(header[name_at]) if header and name_at is not None else ""
    return Positions(names, points, "latitude" in places, account, attributes, labels, named_by)
