"""Kill agents, shards, nodes and drivers at seeded random moments. No result may change."""

import json
import random
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from local_cluster import LocalCluster, local_cluster
from support import figures

from benchmarks.common import COMMAND, row, timed_command

RUN = ["run", "scaling", "--set", "network.args.n=6400", "--set", "stop.epochs=170", "--json"]
_KILLS = 38


def actors(local: LocalCluster) -> dict[str, list[psutil.Process]]:
    """Of this cluster alone."""
    found: dict[str, list[psutil.Process]] = {"agent": [], "shard": []}
    for node in local.cluster.list_all_nodes():
        for process in psutil.Process(node.all_processes["raylet"][0].process.pid).children():
            with suppress(psutil.Error):
                for role, title in (("agent", "ray::AgentActor"), ("shard", "ray::Shard")):
                    found[role] += [process] * " ".join(process.cmdline()).startswith(title)
    return found


def disturbed_run(local: LocalCluster, out: Path, rng: random.Random, kills: Counter[str]) -> Any:
    command = [
        *COMMAND,
        *RUN,
        "--out",
        str(out),
        "--shards",
        "3",
        "--address",
        local.cluster.address,
    ]
    checkpoint = out / "checkpoint.npz"
    with tempfile.TemporaryFile() as printed:
        driver = subprocess.Popen(command, stdout=printed, stderr=subprocess.DEVNULL)
        while not (out / "checkpoint.earlier.npz").exists() and driver.poll() is None:
            time.sleep(0.1)
        while kills.total() < _KILLS:
            time.sleep(rng.uniform(0, 0.8))
            if driver.poll() is not None or (out / "agents.csv").exists():
                break
            victim, saved = (
                ("agent", "shard", "node", "driver")[kills.total() % 4],
                checkpoint.stat(),
            )
            if victim == "driver":
                driver.kill()
                driver.wait()
                driver = subprocess.Popen(
                    [*command, "--resume"], stdout=printed, stderr=subprocess.DEVNULL
                )
            elif victim == "node":
                local.cluster.remove_node(rng.choice(local.cluster.list_all_nodes()[1:]), False)
                local.add_node()
            elif candidates := actors(local)[victim]:
                rng.choice(candidates).kill()
            else:
                continue
            kills[victim] += 1
            while driver.poll() is None and _unchanged(checkpoint, saved.st_mtime):
                time.sleep(0.1)
        driver.wait()
    return json.loads((out / "result.json").read_bytes())


def _unchanged(path: Path, since: float) -> bool:
    with suppress(FileNotFoundError):
        return path.stat().st_mtime == since
    return True


def main() -> None:
    rng, kills, runs = random.Random(1), Counter[str](), 0
    with tempfile.TemporaryDirectory() as folder, local_cluster(3) as local:
        expected = figures(timed_command(*RUN, "--actors", "none", cwd=folder)[1])
        while kills.total() < _KILLS:
            runs += 1
            if figures(disturbed_run(local, Path(folder, str(runs)), rng, kills)) != expected:
                raise RuntimeError(f"run {runs} differs from the undisturbed one, after {kills}")
    row(f"{runs} runs, all equal to the undisturbed one", f"{kills.total()} kills", dict(kills))
