"""Workloads and reporting that the suites share."""

import json
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any

DATA = Path(__file__).parents[2] / "shared" / "data"
COMMAND = [sys.executable, "-m", "prodform"]
Settings = dict[str, Any]


def spread(values: Sequence[float]) -> str:
    """The median, then the range."""
    return f"{median(values):.3g} ({min(values):.3g}–{max(values):.3g})"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def generated(name: str, **args: Any) -> Settings:
    return {"network": {"kind": "csma", "generator": name, "args": args}}


def motes() -> Settings | None:
    """The 54 Intel Berkeley Lab motes, where the data folder is beside the checkout."""
    path = DATA / "positions" / "mote_locs.txt"
    if not path.exists():
        print(f"skipped the motes: {path} is absent")
        return None
    network = {"kind": "csma", "positions": str(path), "radius": 8}
    return {"network": network, "objective": {"share": 0.8}}


def new_york() -> Settings | None:
    """3,319 Wi-Fi hotspots, which conflict within 100 m."""
    path = DATA / "positions" / "NYC_Wi-Fi_Hotspot_Locations.csv"
    network = {"kind": "csma", "positions": str(path), "radius": 100}
    return {"network": network, "objective": {"share": 0.8}} if path.exists() else None


def timed_command(*args: object, **options: Any) -> tuple[float, Any]:
    """Wall-clock seconds of a whole command, and its JSON if it printed any."""
    began = time.perf_counter()
    done = subprocess.run([*COMMAND, *map(str, args)], capture_output=True, text=True, **options)
    seconds = time.perf_counter() - began
    if done.returncode not in (0, 3):
        raise RuntimeError(done.stderr)
    return seconds, json.loads(done.stdout) if "--json" in args else None
