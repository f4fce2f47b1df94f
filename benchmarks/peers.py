"""Transitions per second on one core, beside other simulators, in alternating trials."""

import math
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import psutil

import prodform
from benchmarks import peer_models
from benchmarks.common import Settings, generated, row, spread
from benchmarks.peer_models import Trial
from prodform.api.keywords import scenario_from
from prodform.medium.protocol import Period

_TRIALS = 5
Simulation = Callable[[int], Trial]


def ours(settings: Settings | str, duration: float, seed: int, **keywords: Any) -> Trial:
    """All the time in epochs counts, the agents' meters included."""
    summary = prodform.simulate(settings, duration, seed=seed, **keywords).to_dict()
    occupancy = np.mean([agent["occupancy"] for agent in summary["agents"]])
    return Trial(summary["transitions"], summary["seconds"], float(occupancy))


def compare(work: str, mine: Simulation, peer: Simulation, slack: float = 0.02) -> None:
    trials = [(mine(seed), peer(seed)) for seed in range(_TRIALS)]
    occupancies = np.array([(a.occupancy, b.occupancy) for a, b in trials]).mean(axis=0)
    if not math.isclose(*occupancies, rel_tol=slack):
        raise RuntimeError(f"{work}: the occupancies differ, {occupancies}")
    row(
        work,
        spread([a.speed / 1e6 for a, _ in trials]),
        spread([b.speed / 1e6 for _, b in trials]),
        spread([a.speed / b.speed for a, b in trials]),
        "{:.4g}, {:.4g}".format(*occupancies),
    )


def torus(links: int) -> Settings:
    return generated("grid", n=links, periodic=True)


def medium_bytes_per_link(links: int) -> tuple[float, float]:
    """Held between periods, and at the peak of one."""
    scenario = scenario_from(torus(links), {})
    build = scenario.problem.medium.events.simulator(
        scenario.physics, scenario.engine.divide(scenario.problem, 1).parts[0]
    )
    tracemalloc.start()
    medium = build({})
    medium.open(Period(1, 0, 1), np.zeros(links))
    medium.run_to(1)
    medium.close()
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return held / links, peak / links


def spins() -> None:
    """Updates of one site in one copy. JAX would take every core, so the process keeps to one."""
    settings = {"network": torus(1024)["network"] | {"kind": "ising", "coupling": 0.25}}
    edges, process = scenario_from(torus(1024), {}).network.edges(), psutil.Process()
    cores = process.cpu_affinity()
    process.cpu_affinity(cores[:1])
    for name, peer in (
        ("THRML", peer_models.thrml_ising),
        ("dwave-samplers", peer_models.dwave_ising),
    ):
        compare(
            f"Ising torus 1,024, {name}",
            partial(ours, settings, 6000, start=0.1),
            partial(peer, edges, 0.25, 0.1, 500),
        )
    process.cpu_affinity(cores)


def main() -> None:
    large, small = (scenario_from(torus(links), {}).network for links in (1024, 100))
    backbone = scenario_from("germany50", {}).network
    calls = {"route": ["link"], "offered": 10}
    queue = {"network": {"kind": "loss", "links": {"link": 12}, "classes": {"calls": calls}}}
    at_rate_1 = partial(ours, torus(1024), 5e4)
    row("work and peer", "prodform M/s", "peer M/s", "ratio", "occupancies")
    for work, mine, peer in (
        ("torus 1,024, SimPy", at_rate_1, partial(peer_models.simpy_csma, large, 1, 400)),
        (
            "torus 1,024, uniformised",
            at_rate_1,
            partial(peer_models.uniformised_csma, large, 1.0, 5e4),
        ),
        (
            "torus 1,024 at rate 30, uniformised",
            partial(ours, torus(1024), 3e4, start=math.log(30)),
            partial(peer_models.uniformised_csma, large, 30.0, 5e3),
        ),
        (
            "torus 100, rebop",
            partial(ours, torus(100), 5e5),
            partial(peer_models.rebop_csma, small, 1.0, 2e4),
        ),
        (
            "M/M/12/12, Ciw",
            partial(ours, queue, 1e6),
            partial(peer_models.ciw_erlang, 12, 10, 4e3),
        ),
        (
            "germany50, SimPy",
            partial(ours, "germany50", 2e3),
            partial(peer_models.simpy_loss, backbone, 150),
        ),
        ("torus 1,000,000, ours at 1,024", partial(ours, torus(10**6), 300), at_rate_1),
    ):
        compare(work, mine, peer)
    spins()
    row(
        "bytes per link in the medium",
        "{:.0f} held, {:.0f} at peak".format(*medium_bytes_per_link(10**6)),
    )
