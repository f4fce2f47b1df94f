"""Wall-clock time of whole commands, from the shell's point of view."""

import os
import tempfile
from pathlib import Path
from typing import Any

import tomli_w

from benchmarks.common import DATA, Settings, motes, row, spread, timed_command


def published() -> dict[str, Settings]:
    if not DATA.exists():
        return {}
    geant = {"file": str(DATA / "zoo" / "Geant2009.gml"), "capacity": "LinkSpeedRaw", "unit": 1e7}
    mesh = {"kind": "csma", "file": str(DATA / "zoo" / "Rediris.gml"), "hops": 2}
    backbone = {"kind": "loss", "file": str(DATA / "sndlib" / "germany50.txt"), "headroom": 1.1}
    aim = {
        "objective": {"share": 0.8},
        "agents": {"estimator": "sensing"},
        "stop": {"tolerance": 0.05},
    }
    return {
        "germany50.txt": {"network": backbone, "objective": {"share": 0.95}, "stop": aim["stop"]},
        "Geant2009": aim | {"network": {"kind": "loss", "demand": 0.1} | geant},
        "Rediris-hops-2": aim | {"network": mesh},
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:

        def measure(command: str, trials: int = 3, **options: Any) -> None:
            runs = [timed_command(*command.split(), cwd=folder, **options) for _ in range(trials)]
            outcome = (runs[0][1] or {}).get("status", "")
            row(command.removesuffix(" --json"), spread([seconds for seconds, _ in runs]), outcome)

        def saved(name: str, settings: Settings) -> str:
            Path(folder, f"{name}.toml").write_text(tomli_w.dumps(settings))
            return f"{name}.toml"

        row("command", "seconds", "status")
        fresh = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        for state in ("nothing compiled", "compiled"):
            seconds, _ = timed_command("run", "six-link", "--actors", "none", cwd=folder, env=fresh)
            row(f"run six-link --actors none, {state}", f"{seconds:.3g}", "")
        measure("--help")
        measure("check fair-line")
        measure("check six-link")
        measure("run six-link --actors per-agent --json")
        for shipped in ("germany50", "backbone", "city"):
            measure(f"run {shipped} --json")
        if settings := motes():
            path = saved("motes", settings)
            measure(f"solve {path} --json")
            measure(f"run {path} --actors none --json")
            measure(f"run {path} --actors none --engine replicas --json")
        for name, settings in published().items():
            measure(f"run {saved(name, settings)} --json", 1)
