"""What Ray costs, and what a second core gains."""

import os
import tempfile
import time
from typing import Any

import prodform
from benchmarks.common import Settings, generated, row, spread, timed_command
from prodform.runtime.connection import connected

_EPOCHS = 400


def seconds_in_epochs(source: Settings, **keywords: Any) -> float:
    return float(prodform.run(source, share=0.8, tolerance=0, **keywords).to_dict()["seconds"])


def bare_calls(count: int) -> float:
    import ray

    @ray.remote(num_cpus=0)
    class Idle:
        def ping(self) -> None:
            return None

    actors = [Idle.remote() for _ in range(count)]  # type: ignore[attr-defined]
    ray.get([actor.ping.remote() for actor in actors])
    began = time.perf_counter()
    for _ in range(_EPOCHS):
        ray.get([actor.ping.remote() for actor in actors])
    seconds = time.perf_counter() - began
    for actor in actors:
        ray.kill(actor)
    return seconds


def seconds_on(cores: int, command: str) -> float:
    """In epochs, with the whole command and its Ray held to so many cores."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "preexec_fn": lambda: os.sched_setaffinity(0, allowed)}
        return float(timed_command(*command.split(), "--json", **options)[1]["seconds"])


def main() -> None:
    for command in (
        "run city --set network.args.n=100000",
        "run city --set network.args.n=100000 --set agents.estimator=occupancy",
        "run backbone --set stop.tolerance=0.002",
    ):
        gains = [seconds_on(1, command) / seconds_on(2, command) for _ in range(3)]
        row(f"{command}: speed on two cores / one", spread(gains))
    ring, grid = generated("ring", n=16), generated("grid", n=100_000)
    with connected(None):
        brief = {"epochs": _EPOCHS, "period": {"scale": 100, "power": 0}}
        pairs = [(seconds_in_epochs(ring, **brief), bare_calls(16)) for _ in range(3)]
        row("16 actors: ms per epoch", spread([1e3 * ours / _EPOCHS for ours, _ in pairs]))
        row("16 actors: epoch / bare call", spread([ours / bare for ours, bare in pairs]))
        ratios = [
            seconds_in_epochs(grid, epochs=45) / seconds_in_epochs(grid, epochs=45, actors="none")
            for _ in range(3)
        ]
        row("100,000 links, 45 epochs: Ray / one process", spread(ratios))
