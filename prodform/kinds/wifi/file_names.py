"""The name of an access point, which may be any text, in the name and the head of its files."""

import json
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

_LONGEST_NAME = 100  # bytes in a file's name, which is well within any system's limit
_PLAIN = " ._-+,()"
_WINDOWS_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\..*)?")


def _safe(name: str) -> str:
    kept = (c if c.isalnum() or c in _PLAIN else "_" for c in unicodedata.normalize("NFC", name))
    stem = "".join(kept).encode()[:_LONGEST_NAME].decode(errors="ignore")
    stem = re.sub(r"^[ .-]|\.\.|[ .]$", "_", stem)  # hidden, an option, or a parent folder
    return f"_{stem}" if not stem or _WINDOWS_DEVICES.fullmatch(stem) else stem


def file_stems(names: list[str]) -> dict[str, str]:
    """Return a safe file name for each, without a suffix.

    No two differ only by case. A name that is safe as it stands is not displaced by another.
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
    return dict(zip(names, stems, strict=True))


def comments(link: Mapping[str, Any], confirmed: bool) -> list[str]:
    """Return the first lines of a link's file, which hostapd and a shell both skip."""
    # In ASCII and short: hostapd would read the rest of a long or broken line as a setting.
    lines = [f"# Planned by prodform for {json.dumps(link['name'][:_LONGEST_NAME])}"]
    if not confirmed:
        lines.append("# The plan did not converge, so these settings may miss the goals.")
    if not link["rate"]:
        lines.append("# Its goal is 0, and the plan gives its airtime to others.")
    if link.get("dfs"):
        lines.append(
            "# This channel needs DFS, and so your country code. Radar may move the radio."
        )
    return lines
