"""`prodform scale`: packed up to a million agents, and one actor each up to 64."""

from pathlib import Path
from typing import Any

from benchmarks.common import row, spread, timed_command
from prodform.results.folder import new_folder

_COLUMNS = (
    "agents",
    "shards",
    "ghosts",
    "epochs",
    "startup_seconds",
    "seconds_per_epoch",
    "transitions_per_second",
    "peak_memory_bytes",
    "bytes_exchanged",
    "time_to_tolerance",
)


def series(out: Path, arguments: str) -> list[dict[str, Any]]:
    print(f"\nprodform scale scaling {arguments}  →  {out}")
    found = timed_command("scale", "scaling", *arguments.split(), "--out", out, "--json")[1]
    row(*_COLUMNS)
    for entry in found["rows"]:
        row(*(f"{v:.3g}" if isinstance(v := entry[key], float) else v for key in _COLUMNS))
    print("exponents:", found["exponents"])
    return list(found["rows"])


def main() -> None:
    out, brief = new_folder("bench-scaling"), "--set stop.epochs=20"
    series(out / "packed", f"--sizes 10,100,1000,10000,100000,1000000 --actors 2 {brief}")
    series(out / "per-agent", f"--sizes 4,16,36,64 --actors per-agent {brief}")
    series(out / "to-tolerance", "--sizes 10,100,1000,10000 --actors 2 --set stop.seconds=300")
    rows = series(out / "shards", f"--sizes 1000000,1000000,1000000 --shards 1,2 {brief}")
    gains = [
        one["seconds"] / two["seconds"] for one, two in zip(rows[::2], rows[1::2], strict=True)
    ]
    row("a million links: speed of two shards / one", spread(gains))
