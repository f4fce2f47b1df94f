"""From the rows of a survey to its radios. Several rows may be one radio, and one may be two."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.errors import InputError, counted, listing
from prodform.kinds.csma.concerns import CHANNEL_HEADINGS
from prodform.kinds.wifi.addresses import ADDRESSES, SSIDS, family_of
from prodform.kinds.wifi.columns import spectrum_in
from prodform.kinds.wifi.spelling import in_two_bands
from prodform.topology.account import Account
from prodform.topology.attributes import Attributes
from prodform.topology.geometry import EARTH_RADIUS, Positions
from prodform.topology.graph import distinct_names
from prodform.topology.readers.positions import REPEATED_NAMES
from prodform.topology.readers.sightings import ADDRESS_HEADINGS, SSID_HEADINGS, address_in

_SAME_PLACE = 0.1  # of the radius, between sightings of one radio's several addresses
_FAR_AWAY = 100  # radii from every other place


def radios_in(rows: Positions, columns: Mapping[str, Any], radius: float) -> Positions:
    """Return a position for each radio, with its addresses among its attributes."""
    if column := columns.get("channel"):
        with suppress(InputError):  # that there is no such column is said later
            rows = _split_by_band(rows, str(column))
    return _without_placeholders(_merged(rows, columns, radius), radius)


def _some(rows: Positions, chosen: list[int]) -> Positions:
    labels = rows.labels or rows.names
    return rows._replace(
        names=[rows.names[row] for row in chosen],
        labels=[labels[row] for row in chosen],
        points=rows.points[chosen],
        attributes=rows.attributes.of(np.array(chosen)),
    )


def _split_by_band(rows: Positions, column: str) -> Positions:
    """A row with two channels, such as "6/36", is a dual-band access point."""
    cells = rows.attributes.column(column)
    pairs = {
        row: pair
        for row, cell in enumerate(cells)
        if isinstance(cell, str) and (pair := in_two_bands(cell))
    }
    if not pairs:
        return rows
    halves = [(row, half) for row in range(len(rows.names)) for half in range(1 + (row in pairs))]
    radios = _some(rows, [row for row, _ in halves])
    for place, (row, half) in enumerate(halves):
        if row in pairs:
            radios.names[place] += (" 2.4GHz", " 5GHz")[half]
            for values in radios.attributes.values():  # as in widths of "20/80"
                if isinstance(values[place], str) and values[place].count("/") == 1:
                    values[place] = values[place].split("/")[half]
            radios.attributes.column(column)[place] = pairs[row][half]
    rows.account.note(f"took {counted(len(pairs), 'row')} with two channels for two radios each")
    return radios._replace(names=distinct_names(radios.names))


def _cells(rows: Positions, headings: tuple[str, ...]) -> tuple[str | None, list[Any]]:
    """Return the title and the cells of the first such column. It may be that of the names."""
    count = len(rows.names)
    if rows.named_by in headings:
        return None, list(rows.labels or rows.names)
    title = next(rows.attributes.matching("|".join(headings)), None)
    return title, [*(rows.attributes[title] if title else ()), *[None] * count][:count]


def _channels(rows: Positions, columns: Mapping[str, Any]) -> tuple[list[float], list[float]]:
    """Return bands and channels, with 0 where unknown. Even an unused column tells radios apart."""
    channel = columns.get("channel") or next(rows.attributes.matching(CHANNEL_HEADINGS), None)
    try:
        spectrum = spectrum_in(
            rows.attributes, rows.names, {**columns, "channel": channel}, (), Account()
        )
    except InputError:  # which comes again, if it is about a column that is used
        return [0.0] * len(rows.names), [0.0] * len(rows.names)
    return np.nan_to_num(spectrum.band).tolist(), np.nan_to_num(spectrum.channel).tolist()


def _flat(rows: Positions) -> Floats:
    """Return points between which short distances are in the unit of the radius."""
    if not rows.geographic:
        return rows.points[:, :2]
    east, north = np.radians(rows.points[:, :2]).T
    sphere = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.asarray(EARTH_RADIUS * np.column_stack(sphere))


def _groups(
    rows: Positions, addresses: list[str | None], has_ssids: bool, columns: Mapping[str, Any],
    radius: float,
) -> list[list[int]]:  # fmt: skip
    """Return the rows of each radio. They share an address, or a channel, place and owner."""
    labels, points = rows.labels or rows.names, _flat(rows).tolist()
    is_only_numbered = all(label == str(row) for row, label in enumerate(labels, 1))
    names_owners = not (is_only_numbered or rows.named_by in (*ADDRESS_HEADINGS, *SSID_HEADINGS))
    floor = columns.get("floor")
    floors = [0] * len(labels)
    with suppress(InputError):
        floors = rows.attributes.codes(str(floor), len(labels)).tolist() if floor else floors

    groups: list[list[int]] = []
    by_address: dict[Hashable, list[int]] = {}
    by_owner: dict[Hashable, list[list[int]]] = defaultdict(list)
    for row, (band, channel) in enumerate(zip(*_channels(rows, columns), strict=True)):
        address, place = addresses[row], rows.points[row].tobytes()
        owner: Hashable = row
        if names_owners and (channel or address):
            owner = labels[row], place
        elif channel and (address or has_ssids):
            owner = family_of(address) if address else place
        others = by_owner[owner, band, channel, floors[row]]
        near = (g for g in others if math.dist(points[g[0]], points[row]) <= _SAME_PLACE * radius)
        if (group := by_address.get((address or row, band)) or next(near, None)) is None:
            groups.append(group := [])
            others.append(group)
        group.append(row)
        by_address[address or row, band] = group
    return groups


def _merged(rows: Positions, columns: Mapping[str, Any], radius: float) -> Positions:
    (address_title, cells), (ssid_title, ssids) = (
        _cells(rows, ADDRESS_HEADINGS),
        _cells(rows, SSID_HEADINGS),
    )
    addresses = [cell and address_in(cell) for cell in cells]
    groups = _groups(rows, addresses, any(ssids), columns, radius)
    radios = rows
    if len(groups) < len(rows.names):
        radios = _some(rows, [group[0] for group in groups])
        for title, values in radios.attributes.items():
            whole = rows.attributes[title]
            for place, group in enumerate(groups):
                if len(group) > 1:
                    values[place] = _agreed([whole[row] for row in group if row < len(whole)])
        assert radios.labels
        uses = Counter(radios.labels)
        pairs = zip(radios.labels, radios.names, strict=True)
        radios = radios._replace(
            names=distinct_names([label if uses[label] == 1 else name for label, name in pairs])
        )
        rows.account.note(
            f"took {counted(len(rows.names), 'row')} for {counted(len(groups), 'radio')}, by "
            "their addresses, places and channels"
        )
        if radios.names == radios.labels and REPEATED_NAMES in rows.account.remarks:
            rows.account.remarks.remove(REPEATED_NAMES)
        rows.account.use(*(rows.attributes.item(t) for t in (address_title, ssid_title) if t))

    of_each = [dict.fromkeys(filter(None, (addresses[row] for row in group))) for group in groups]
    counts = [len({ssids[row] for row in group}) for group in groups]
    attributes = Attributes(radios.attributes)
    attributes[ADDRESSES] = [" ".join(own) for own in of_each]
    attributes[SSIDS] = [max(len(own), count) for own, count in zip(of_each, counts, strict=True)]
    rows.account.use(attributes.item(ADDRESSES), attributes.item(SSIDS))
    return radios._replace(attributes=attributes)


def _agreed(cells: list[Any]) -> Any:
    """Return the one value of a radio's rows. If they differ, it is text that no key will take."""
    values = list(dict.fromkeys(cell for cell in cells if cell not in (None, "")))
    if len(values) > 1:
        return " or ".join(
            f"{value:g}" if isinstance(value, float) else str(value) for value in values
        )
    return values[0] if values else None


def _without_placeholders(radios: Positions, radius: float) -> Positions:
    """Controllers put all that was never placed at one point, such as their maker's office."""
    labels, plane = radios.labels or radios.names, radios.points[:, :2]
    _, first, point_of, count = np.unique(
        plane, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    if len(first) < 2 or count.max() < 2 or not radius:
        return radios
    from scipy.spatial import KDTree

    places, shared = _flat(radios)[first], np.flatnonzero(count > 1)
    to_nearest = KDTree(places).query(places[shared], k=2)[0][:, 1]
    points = radios.points.copy()
    for point in shared[to_nearest > _FAR_AWAY * radius]:
        there = np.flatnonzero(point_of.ravel() == point)
        if len({labels[radio] for radio in there}) > 1:
            names = listing([radios.names[radio] for radio in there])
            radios.account.note(
                Caution(
                    f"{names} share one point far from the rest, so were probably never placed; "
                    "they get no conflicts until you give their positions"
                )
            )
            points[there] = np.nan
    return radios._replace(points=points)
