"""Time and memory of `prodform check` on large files."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import COMMAND, row


def check(folder: Path, what: str, keys: str) -> None:
    (folder / "s.toml").write_text(f'[network]\nkind = "csma"\n{keys}\n[objective]\nshare = 0.8')
    began = time.perf_counter()
    child = subprocess.Popen([*COMMAND, "check", "s.toml"], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds, gigabytes = time.perf_counter() - began, usage.ru_maxrss / 1e6
    row(
        what,
        f"{seconds:.1f} s",
        f"{gigabytes:.2f} GB",
        f"status {os.waitstatus_to_exitcode(status)}",
    )


def sightings(
    folder: Path, rng: np.random.Generator, count: int = 100_000, radios: int = 20_000
) -> None:
    """A WiGLE log of a town, in which half of the radios have a second SSID."""
    places = np.array([50, 8]) + 0.03 * rng.random((radios, 2))
    lines = [
        "MAC,SSID,AuthMode,FirstSeen,Channel,Frequency,RSSI,CurrentLatitude,CurrentLongitude,Type"
    ]
    for radio, second, level in rng.integers((0, 0, -90), (radios, 2, -30), (count, 3)).tolist():
        address = f"02:00:00:{radio // 256:02x}:{radio % 256:02x}:0{second * (radio % 2)}"
        channel, (north, east) = 1 + radio % 3 * 5, places[radio]
        lines.append(
            f"{address},net,[WPA2],2031-04-02 10:00:00,{channel},{2407 + 5 * channel},{level},"
            f"{north:.6f},{east:.6f},WIFI"
        )
    (folder / "log.csv").write_text("\n".join(lines))
    keys = {"positions": str(folder / "log.csv"), "radius": 30, "columns": {"channel": "Channel"}}
    from prodform.api.keywords import scenario_from

    began = time.perf_counter()
    found = len(scenario_from({"network": {"kind": "csma", "mac": "802.11"} | keys}, {}).network)
    row(
        f"{count:,} sightings of {found:,} radios, to a network",
        f"{time.perf_counter() - began:.1f} s",
    )


def main() -> None:
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for count in (100_000, 1_000_000):
            points = rng.random((count, 2)) * count**0.5
            np.savetxt(folder / "p.csv", points, "%.4f", ",", header="x,y", comments="")
            check(folder, f"{count:,} positions", 'positions = "p.csv"\nradius = 1.4')
            np.savetxt(folder / "e.txt", rng.integers(count, size=(5 * count, 2)), "%d")
            check(folder, f"{5 * count:,} edges", 'file = "e.txt"')
        heard = np.triu(rng.random((5000, 5000)) < 0.002, 1)
        for form, what in (("%d", "0 and 1"), ("%.18e", "numpy's default format")):
            np.savetxt(folder / "m.txt", heard | heard.T, form)
            check(folder, f"a 5,000 × 5,000 matrix in {what}", 'file = "m.txt"')
        np.savetxt(folder / "m.csv", rng.normal(-110, 10, (5000, 5000)), "%.1f", ",")
        check(folder, "the same size, of signal strengths", 'file = "m.csv"\nthreshold = -80')
        check(folder, "a radius that joins them all", 'positions = "p.csv"\nradius = 1e4')
        sightings(folder, rng)
