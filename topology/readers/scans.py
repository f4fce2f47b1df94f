"""What `iw dev … scan`, `iwinfo … scan` and `iwlist … scan` print.

The lines are those of print_bss_handler in iw's scan.c, and of print_scanlist in iwinfo_cli.c.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from prodform.errors import InputError
from prodform.topology.readers.text import line_at

_RECORD = re.compile(r"(?im)^[ \t]*(?:BSS |Cell \d+ - Address: ?)((?:[0-9a-f]{2}:){5}[0-9a-f]{2})")
_MEGAHERTZ = re.compile(r"(?m)^\s*freq: (\d+)")
_GIGAHERTZ = re.compile(r"(?m)^\s*(?:Mode: .*?)?Frequency: ?(\d\.\d+) GHz")
_CHANNEL = re.compile(r"(?m)^\s*(?:Mode: .*?)?Channel: ?(\d+)")
_SIGNAL = re.compile(r"(?im)^\s*(?:Quality\S* +)?signal(?::| level[=:]) ?(-\d+(?:\.\d+)?) dBm")
_SECONDARY = re.compile(r"(?i)secondary channel offset: (above|below)")
_KEEPS_TO_20 = re.compile(r"(?is)\bHT operation:.*?channel width: (\S+)")
_WIDER = re.compile(
    r"(?im)^[\s*]*channel width: (?:\d \()?(40 MHz$|80\+80 or 160|80\+80|80|160|320)"
)
_SEGMENTS = re.compile(
    r"(?i)center freq\w* (?:segment )?[01]: (\d+)\s+\*? ?center freq\w* (?:segment )?[12]: (\d+)"
)
_NOTHING_HEARD = re.compile(r"(?i)\s*((\S+\s+)?no scan results\s*)?")
_FAILED = re.compile(
    r"(?im)^.*(command failed.*|scanning not possible|scan aborted|no such wireless.*)"
)
_TO_SCAN = (
    "save `iw dev wlan0 scan` or `iwinfo wlan0 scan` of each access point in a folder, and give "
    "that as network.scans"
)
_OTHER_TOOLS = {
    "airodump-ng": r"BSSID, *First time seen|BSSID +PWR +(RXQ +)?Beacons",
    "nmcli": r"IN-USE +(BSSID|SSID)|SSID +MODE +CHAN +RATE|(\w\w\\:){5}\w\w|AP\[1\]\.",
    "netsh": r"\bBSSID 1 +: |There are \d+ networks currently visible",
}


class Heard(NamedTuple):
    """One network in a scan."""

    address: str
    frequency: int  # MHz of its primary channel; from an old iwinfo, that channel's number
    width: int  # MHz
    side: int  # +1 if its second 20 MHz are above that channel, −1 if below, or 0
    signal: float  # dBm


def refuse_other_tools(text: str) -> None:
    """Name the program that wrote this, if it is one that says too little for a graph."""
    for tool, pattern in _OTHER_TOOLS.items():
        if re.search(pattern, text[:4000]):
            raise InputError(f"this is output of {tool}, which is not read; {_TO_SCAN}")


def refuse_scan(text: str) -> None:
    """Refuse a scan that was given in place of a graph or a table."""
    refuse_other_tools(text)
    if _RECORD.search(text[:4000]):
        raise InputError(f"this is the scan of one access point; {_TO_SCAN}")


def _width(record: str) -> tuple[int, int]:
    secondary, keeps_to_20 = _SECONDARY.search(record), _KEEPS_TO_20.search(record)
    if keeps_to_20 and keeps_to_20[1] == "20" and not _WIDER.search(record):
        return 20, 0
    # Of 80 + 80 MHz only the primary half counts, and of 320 MHz only that half.
    widths = [
        160 if re.search("160|320", text) else int(text[:2]) for text in _WIDER.findall(record)
    ]
    for first, second in _SEGMENTS.findall(record):
        widths += [160] if int(second) and abs(int(second) - int(first)) == 8 else []
    side = 0 if not secondary else 1 if secondary[1].lower() == "above" else -1
    return max([40 if side else 20, *widths]), side


def _heard(address: str, record: str) -> Heard:
    if found := _GIGAHERTZ.search(record):
        frequency = round(1000 * float(found[1]))
    elif found := _MEGAHERTZ.search(record) or _CHANNEL.search(record):
        frequency = int(found[1])
    else:
        raise InputError(f"{address} has no frequency; the scan may be cut short")
    if not (signal := _SIGNAL.search(record)):
        raise InputError(
            f"{address} has no signal in dBm; the scan may be cut short, or its driver gives none"
        )
    return Heard(address.lower(), frequency, *_width(record), float(signal[1]))


def read_scan(text: str) -> Iterator[Heard]:
    """Yield the networks of a scan, or of several that follow each other."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as when it was copied from a web page
    starts = list(_RECORD.finditer(text))
    if not starts and not _NOTHING_HEARD.fullmatch(text):
        refuse_other_tools(text)
        if failure := _FAILED.search(text):
            raise InputError(f"the scan failed ({failure[1].strip()[:80]}); take it again")
        raise InputError("this is not what `iw dev … scan` or `iwinfo … scan` prints")
    for start, end in zip(
        starts, [*(each.start() for each in starts[1:]), len(text)], strict=False
    ):
        record = text[start.end() : end]
        try:
            if len(_SIGNAL.findall(record)) > 1:
                raise InputError(f"a network after {start[1]} has lost its first line")
            yield _heard(start[1], record)
        except InputError as error:
            raise InputError(f"line {line_at(text, start.start(1))}: {error}") from None
