"""The settings of a Wi-Fi plan, as fragments of hostapd.conf."""

import json
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

FOLDER = "hostapd"
_LONGEST_NAME = 100  # bytes in a file's name, which is well within any system's limit
_PLAIN = " ._-+,()"
_WINDOWS_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\..*)?")


def _safe(name: str) -> str:
    kept = (c if c.isalnum() or c in _PLAIN else "_" for c in unicodedata.normalize("NFC", name))
    stem = "".join(kept).encode()[:_LONGEST_NAME].decode(errors="ignore")
    stem = re.sub(r"^[ .-]|\.\.|[ .]$", "_", stem)  # hidden, an option, or a parent folder
    return f"_{stem}" if not stem or _WINDOWS_DEVICES.fullmatch(stem) else stem


def file_names(names: list[str]) -> dict[str, str]:
    """Return a safe file name for each, of which no two differ only by case.

    A name that is safe as it stands is not displaced by one that had to be changed.
    """
    stems, taken = list(map(_safe, names)), set[str]()
    last_number: dict[str, int] = {}
    for place in sorted(range(len(names)), key=lambda place: stems[place] != names[place]):
        stem = candidate = stems[place]
        while (folded := unicodedata.normalize("NFKC", candidate).upper().casefold()) in taken:
            last_number[stem] = last_number.get(stem, 1) + 1
            candidate = f"{stem}~{last_number[stem]}"
        taken.add(folded)
        stems[place] = candidate
    return {name: f"{stem}.conf" for name, stem in zip(names, stems, strict=True)}


def fragment(link: Mapping[str, Any], confirmed: bool) -> str:
    """Return the lines for one link, from its entry in a result. data2 is best-effort traffic."""
    # In ASCII and short: hostapd would read the rest of a long or broken line as a setting.
    lines = [f"# Planned by prodform for {json.dumps(link['name'][:_LONGEST_NAME])}"]
    if not confirmed:
        lines.append("# The plan did not converge, so these settings may miss the goals.")
    if not link["rate"]:  # with no beacons no station joins, so it sends nothing
        lines += ["# Its goal is 0, and the plan gives its airtime to others.", "start_disabled=1"]
    if link["channel"] is not None:
        lines.append(f"channel={link['channel']:.0f}")
    lines += [
        f"tx_queue_data2_cwmin={link['cwmin']:.0f}",
        f"tx_queue_data2_cwmax={link['cwmax']:.0f}",
        f"tx_queue_data2_burst={link['burst']:.1f}",
    ]
    return "\n".join(lines) + "\n"
