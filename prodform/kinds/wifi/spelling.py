"""Channels, bands and widths as equipment and survey tools write them.

Each reader raises ValueError, with what to give instead, for a cell that it cannot read.
"""

import math
import re
from typing import NamedTuple

from prodform.kinds.wifi.spectrum import WIDTHS, at_frequency
from prodform.topology.attributes import BLANKS

_UNKNOWN = BLANKS | {"auto", "acs", "unknown", "?", "0", "-1", "off", "disabled"}
_BANDS = {
    2.4: r"2([.,]4\d*)?|(802\.)?(11)?(b|g|bg|bgn|gn|ng|b/g|b/g/n|g/n)",
    5.0: r"5([.,][0-8]\d*)?|(802\.)?(11)?(a|an|ac|na|a/n|a/n/ac)",
    6.0: r"6e?|6[.,]\d+",
}
_CHANNEL = re.compile(
    r"(?:ch(?:an(?:nel)?)?\.? ?)?(?P<number>\d+)"
    r"(?: ?(?P<mark>[+\-es])|, ?(?P<offset>[+-])1)?"  # Aruba's marks, and those of macOS
    r"(?: ?[/@(] ?(?P<width>[a-z]*(?:20|40|80|160)(?: ?mhz)?[+-]?)\)?)?"
    r"(?: ?\(?(?:dfs|(?P<band>\d[\d.]* ?[mg]hz))\)?)?(?: ?mhz)?"
)
_OF_MARKS = {"+": (40, 1), "-": (40, -1), "e": (80, 0), "s": (160, 0)}
_DUAL_BAND = re.compile(
    r"(1[0-4]|[1-9]) ?(?:[/,;&+ ]|and) ?((?!(?:40|80|160)\b)(?:3[6-9]|[4-9]\d|1\d\d)\b.*)"
)


class Said(NamedTuple):
    """What one cell says of a radio."""

    channel: float = math.nan
    band: float = math.nan
    width: float = math.nan
    side: float = 0


def _text(cell: object) -> str:
    text = "" if cell is None else str(cell).strip().casefold().replace("−", "-")
    return text.removesuffix(".0")


def band_in(cell: object) -> Said:
    """Read a band, such as "2.4 GHz", "5g" or "11ac", or a frequency."""
    text = _text(cell)
    if text in _UNKNOWN - {"na"}:  # which is 5 GHz to UniFi
        return Said()
    bare = re.sub(r"(?<=\d) ?(g|[gm]hz)$", "", text) if text != "11g" else text
    if re.fullmatch(r"\d{4}(\.\d+)?|\d{7}|\d[.,]\d{3}", bare):
        digits = re.sub(r"[.,]", "", bare)[:4]  # MHz, kHz or GHz
        if found := at_frequency(int(digits)):
            return Said(channel=found[1] if found[1] % 1 == 0 else math.nan, band=found[0])
    for band, pattern in _BANDS.items():
        if re.fullmatch(pattern, bare):
            return Said(band=band)
    if re.fullmatch(r"24\d\d|5000|6000", bare):
        return Said(band={"2": 2.4, "5": 5.0, "6": 6.0}[bare[0]])
    raise ValueError("give 2.4, 5 or 6 GHz")


def width_in(cell: object) -> Said:
    """Read a width, such as "80 MHz", "VHT80" or "HT40+". Of "20/40" the wider counts."""
    text = _text(cell)
    if text in _UNKNOWN:
        return Said()
    if text in ("noht", "legacy", "22", "22 mhz"):
        return Said(width=20)
    parts = re.split(r" ?/ ?| or ", text)
    found = [
        re.fullmatch(r"(?:ht|vht|he|eht)? ?(\d+) ?(?:mhz)?([+-]|plus|minus)?", p) for p in parts
    ]
    if not all(each and int(each[1]) in WIDTHS for each in found):
        raise ValueError("give 20, 40, 80 or 160 MHz")
    widest = max(filter(None, found), key=lambda each: int(each[1]))
    side = {None: 0, "+": 1, "plus": 1}.get(widest[2], -1)
    return Said(width=int(widest[1]), side=side)


def channel_in(cell: object) -> Said:
    """Read a channel, such as "36", "132+", "100E", "36/80" or "2437". 0 and "auto" are unknown."""
    text = _text(cell)
    if text in _UNKNOWN:
        return Said()
    if not (found := _CHANNEL.fullmatch(text)):
        raise ValueError("give one channel, such as 6, 36+ or 100E, and a row for each radio")
    said = Said(channel=int(found["number"]))
    if frequency := at_frequency(said.channel):
        said = Said(channel=frequency[1], band=frequency[0])
    if found["band"]:
        said = said._replace(band=band_in(found["band"]).band)
    if mark := found["mark"] or found["offset"]:
        said = said._replace(width=_OF_MARKS[mark][0], side=_OF_MARKS[mark][1])
    if found["width"]:
        wide = width_in(found["width"])
        said = said._replace(width=wide.width, side=wide.side or said.side)
    return said


def in_two_bands(cell: object) -> tuple[str, str] | None:
    """Return the two channels of a cell such as "6/36". "6/40" is taken for a width."""
    found = _DUAL_BAND.fullmatch(_text(cell))
    return (found[1], found[2]) if found else None
