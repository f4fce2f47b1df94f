"""Tables of positions."""

from array import array
from collections import Counter
from collections.abc import Mapping

import numpy as np

from prodform.errors import InputError, counted, listing, suggestion
from prodform.topology import limits
from prodform.topology.geometry import Positions
from prodform.topology.graph import distinct_names
from prodform.topology.readers.table import Table, heading, is_number


def _with_units(names: str, *units: str) -> tuple[str, ...]:
    return tuple(name + unit for name in names.split() for unit in ("", *units))


_HEADINGS = {
    "longitude": _with_units("longitude lon lng long", "deg", "dd", "wgs84"),
    "latitude": _with_units("latitude lat", "deg", "dd", "wgs84"),
    "x": _with_units("x posx xpos xcoord xcoordinate easting", "m"),
    "y": _with_units("y posy ypos ycoord ycoordinate northing", "m"),
    "z": _with_units("z posz height altitude alt elevation", "m"),
    "name": _with_units("name label id node link ap station site mote sensor object", "id", "name"),
}


def _named_columns(table: Table, columns: Mapping[str, str]) -> dict[str, int] | None:
    """The column of each role, by the header; None if there is none."""
    known = _HEADINGS | {role: (heading(name),) for role, name in columns.items()}
    systems = [("longitude", "latitude"), ("x", "y")]
    systems = [pair for pair in systems if set(pair) & set(columns)] or systems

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
    table.notes.append(f"took {used}")
    return places


def _bare_columns(table: Table) -> dict[str, int]:
    """Without a header: x y, name x y or name x y z."""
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
    table.notes.append(f"found no header, and took the columns as {', '.join(roles[:width])}")
    return {role: place for place, role in enumerate(roles[:width])}


def read_positions(data: bytes, columns: Mapping[str, str]) -> Positions:
    notes: list[str] = []
    table = Table(data, notes)
    places = _named_columns(table, columns)
    if places is None:
        places = _bare_columns(table)
    width = len(table.header or places)
    name_at = places.pop("name", None)
    labels, lines, values = [], array("q"), array("d")
    for line, cells in table:
        if len(cells) > width:
            raise InputError(
                f"line {line} has {len(cells)} fields, not {width}; "
                "put quotes around names and numbers that hold the separator"
            )
        cells += [""] * (width - len(cells))
        lines.append(line)
        labels.append((name_at is not None and cells[name_at]) or str(len(lines)))
        values.extend([table.number(cells[place], line) for place in places.values()])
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
    names = distinct_names(labels)
    if names != labels:
        notes.append("added #row to names that repeat; columns.name chooses another column")
    return Positions(names, points, "latitude" in places, notes)
