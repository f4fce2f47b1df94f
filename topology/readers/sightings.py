"""Tables in which a row is one sighting of an access point, as WiGLE and its like write them."""

import math
import re
from typing import NamedTuple

from prodform.errors import InputError, counted
from prodform.topology.readers.table import Row, Table, heading

ADDRESS_HEADINGS = "bssid", "mac", "macaddress", "macaddr", "apmac", "netid", "hwaddr", "bss"
SSID_HEADINGS = "ssid", "essid", "networkname"
_STRENGTH_HEADINGS = (
    *("rssi", "rssidbm", "signal", "signaldbm", "signalstrength", "signallevel", "strength"),
    *("bestlevel", "bestsignal", "maxsignal", "strongestsignal", "dbm", "level", "power"),
)
_NOT_AN_ACCESS_POINT = re.compile(r"(?i)bt|ble|bluetooth.*|gsm|lte|w?cdma|umts|nr|cell.*|.*client")
_ABOVE_14 = re.compile(r"[3-9]\d|1\d\d")
_AS_USUAL = re.compile(r"(?i)(?:[0-9a-f]{2}:){5}[0-9a-f]{2}")
_ADDRESS = re.compile(r"(?i)[0-9a-f]{12}")


class Sightings(NamedTuple):
    """The rows to keep."""

    rows: list[Row]
    is_a_log: bool  # and so its heights are those of a phone, by GPS


def address_in(text: object) -> str | None:
    """Return a MAC address in its usual spelling, or None if the text is none."""
    if _AS_USUAL.fullmatch(str(text)):  # nearly all are, and a survey has many
        return str(text).lower()
    digits = re.sub(r"[:.\-]", "", str(text).strip()).lower()
    return ":".join(re.findall("..", digits)) if _ADDRESS.fullmatch(digits) else None


def _first(headings: list[str], names: tuple[str, ...]) -> int | None:
    return next((headings.index(name) for name in names if name in headings), None)


def strongest(table: Table, on_the_globe: list[int]) -> Sightings | None:
    """Return the row in which each access point was strongest, or None if this is no such table.

    `on_the_globe` has any columns of degrees, in which a logger writes 0 when it has no fix.
    """
    headings = list(map(heading, table.header or ()))
    address, strength = _first(headings, ADDRESS_HEADINGS), _first(headings, _STRENGTH_HEADINGS)
    if address is None or strength is None:
        return None
    kind, band, channel = (_first(headings, (name,)) for name in ("type", "band", "channel"))
    best: dict[object, tuple[tuple[bool, float], Row]] = {}
    count = 0
    for line, cells in table:
        count += 1
        if len(cells) > len(headings):
            raise InputError(
                f"line {line} has more fields than the header, as an unquoted comma in an SSID "
                "gives; put quotes around that SSID"
            )
        cells += [""] * (len(headings) - len(cells))
        if kind is not None and _NOT_AN_ACCESS_POINT.fullmatch(cells[kind]):
            continue
        level = table.number(cells[strength].lower().removesuffix("dbm").rstrip("% "), line)
        has_a_fix = not on_the_globe or any(cells[place].strip("0.,") for place in on_the_globe)
        rank = has_a_fix, -math.inf if math.isnan(level) else level
        # A list of equipment may give one address for both radios of an access point.
        is_high = channel is not None and bool(_ABOVE_14.match(cells[channel]))
        radio = cells[address].lower().replace("-", ":"), band is not None and cells[band], is_high
        key = radio if cells[address] else line
        if key not in best or rank > best[key][0]:
            best[key] = rank, (line, cells)
    if dropped := count - len(best):
        table.account.note(
            "kept each Wi-Fi access point's strongest sighting, and dropped "
            f"{counted(dropped, 'row')}"
        )
    return Sightings(
        [row for _, row in best.values()], bool(dropped) or "currentlatitude" in headings
    )
