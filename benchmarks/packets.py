"""Links with packets: the speed of their simulation, and the time until they meet their goals."""

import networkx as nx
import numpy as np
from support import SIX_LINKS, SIX_SHARES

import prodform
from benchmarks.answers import seconds_to_answer
from benchmarks.common import Settings, generated, motes, row, spread
from benchmarks.packet_problems import longest_queue, random_loads


def _transitions_per_second(source: Settings, **keywords: object) -> float:
    found = prodform.simulate(source, 2e4, r=0.5, **keywords).to_dict()
    return found["transitions"] / found["seconds"]


def speed() -> None:
    torus = generated("grid", n=1024, periodic=True)
    row("transitions per second, over those of saturated links", "ratio")
    for when_empty in ("silent", "dummy"):
        ratios = [
            _transitions_per_second(torus, arrivals=0.2, when_empty=when_empty)
            / _transitions_per_second(torus)
            for _ in range(6)
        ]
        row(when_empty, spread(ratios[1:]))  # the first has compiled


def changing_loads() -> None:
    row("longest mean queue in any stage, over 10 random loads", "silent", "dummy")
    for name, graph in {"line of 5": nx.path_graph(5), "ring of 5": nx.cycle_graph(5)}.items():
        loads = [random_loads(graph, np.random.default_rng(seed)) for seed in range(10)]
        networks = (prodform.csma(graph, arrivals=0.1, when_empty=w) for w in ("silent", "dummy"))
        queues = (
            [longest_queue(prodform.run(links, actors="none", **load)) for load in loads]
            for links in networks
        )
        row(name, *map(spread, queues))


def main() -> None:
    speed()
    changing_loads()
    seeds, line = range(1, 6), prodform.csma(nx.path_graph(5), arrivals=0.42)
    row("line of 5 at 0.42, to 30", seconds_to_answer(line, seeds, objective="delay", delay=30))
    if source := motes():
        source = {"network": source["network"] | {"arrivals": 0.15}}
        row("motes at 0.15, to 40", seconds_to_answer(source, seeds, objective="delay", delay=40))
    for when_empty in ("silent", "dummy"):
        links = prodform.csma(SIX_LINKS, arrivals=0.9 * SIX_SHARES, when_empty=when_empty)
        row(f"six links at 90%, {when_empty}", seconds_to_answer(links, seeds, objective="backlog"))
