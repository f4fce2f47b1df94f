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

RUNS = {
    "events": "run scaling --set network.args.n=6400 --set stop.epochs=170 --json",
    "replicas": "run backbone --set stop.tolerance=0 --set stop.epochs=90 --json",
}
_TITLES = {"agent": ("ray::AgentActor",), "shard": ("ray::Shard", "ray::Blocks")}
_KILLS = 52  # per engine
_LONGEST_SILENCE = 400.0  # seconds without a checkpoint


def actors(local: LocalCluster, role: str) -> list[psutil.Process]:
    """Of this cluster alone."""
    found = []
    for node in local.cluster.list_all_nodes():
        for process in psutil.Process(node.all_processes["raylet"][0].process.pid).children():
            with suppress(psutil.Error):
                found += [process] * " ".join(process.cmdline()).startswith(_TITLES[role])
    return found


def _kill(local: LocalCluster, victim: str, rng: random.Random) -> bool:
    if victim == "node":
        local.cluster.remove_node(rng.choice(local.cluster.list_all_nodes()[1:]), False)
        local.add_node()
        return True
    with suppress(psutil.Error, IndexError):  # the actors may be moving
        rng.choice(actors(local, victim)).kill()
        return True
    return False


def _saved_at(out: Path) -> float | None:
    with suppress(FileNotFoundError):
        return (out / "checkpoint.earlier.npz").stat().st_mtime
    return None


def disturbed_run(
    local: LocalCluster, run: str, out: Path, rng: random.Random, kills: Counter[str]
) -> Any:
    placed = f"--out {out} --resume-or-start --shards 3 --address {local.cluster.address}"
    with out.with_suffix(".log").open("w+") as log:

        def start() -> subprocess.Popen[bytes]:
            command = [*COMMAND, *run.split(), *placed.split()]
            return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log)

        driver = start()
        try:
            while True:
                saved, deadline = _saved_at(out), time.monotonic() + _LONGEST_SILENCE
                while driver.poll() is None and _saved_at(out) == saved:
                    if time.monotonic() > deadline:
                        raise RuntimeError(f"the run stalled after {kills}")
                    time.sleep(0.1)
                time.sleep(rng.uniform(0, 0.8))
                if driver.poll() is not None:
                    break
                victim = ("agent", "shard", "node", "driver")[kills.total() % 4]
                if kills.total() >= _KILLS or (out / "agents.csv").exists():
                    continue
                if victim == "driver":
                    driver.kill()
                    driver.wait()
                    driver = start()
                kills[victim] += victim == "driver" or _kill(local, victim, rng)
        finally:
            driver.kill()
        if driver.returncode not in (0, 3):
            raise RuntimeError(f"after {kills}: {Path(log.name).read_text()[-2000:]}")
    return json.loads((out / "result.json").read_bytes())


def main() -> None:
    rng = random.Random(1)
    with tempfile.TemporaryDirectory() as folder, local_cluster(3) as local:
        for engine, run in RUNS.items():
            expected = figures(timed_command(*run.split(), "--actors", "none", cwd=folder)[1])
            kills, runs = Counter[str](), 0
            while kills.total() < _KILLS:
                runs += 1
                out = Path(folder, f"{engine}-{runs}")
                if figures(disturbed_run(local, run, out, rng, kills)) != expected:
                    raise RuntimeError(
                        f"{out.name} differs from the undisturbed run, after {kills}"
                    )
            row(engine, f"{runs} runs, all equal", f"{kills.total()} kills", dict(kills))
