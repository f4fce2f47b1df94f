"""Seconds until `converged`, and what each engine's precision costs. All on one core."""

from typing import Any

import networkx as nx
import numpy as np

import prodform
from benchmarks.common import Settings, generated, motes, new_york, row, spread

_SEEDS = range(1, 6)
_EVENTS_SECONDS = 60


def seconds_to_answer(source: Settings | str, seeds: range = _SEEDS, **keywords: Any) -> str:
    runs = [prodform.run(source, actors="none", seed=s, **keywords).to_dict() for s in seeds]
    if any(run["status"] != "converged" for run in runs):
        return f"not converged after {spread([run['seconds'] for run in runs])}"
    return spread([run["seconds"] for run in runs])


def variance_times_seconds(source: Settings | str, time: float, **keywords: Any) -> float:
    """The variance is that between independent runs, averaged over the agents."""
    runs = [prodform.simulate(source, time, seed=seed, **keywords) for seed in _SEEDS]
    variance = np.var([np.asarray(run.occupancy) for run in runs], axis=0, ddof=1).mean()
    return float(variance * np.median([run.to_dict()["seconds"] for run in runs]))


def updates_per_second(links: int, sweeps: int) -> float:
    torus = generated("grid", n=links, periodic=True)
    summary = prodform.simulate(torus, sweeps, engine="replicas").to_dict()
    return float(summary["transitions"] / summary["seconds"])


def main() -> None:
    geometric = generated("geometric", n=10_000) | {"objective": {"share": 0.8}}
    row("network", "replicas", "replicas, sensing", "events")
    for name, source, tolerance in (
        ("54 motes", motes(), 0.02),
        ("New York", new_york(), 0.02),
        ("10,000 geometric links", geometric, 0.02),
        ("germany50", "germany50", 0.01),
    ):
        if source:
            copied = {"engine": "replicas", "tolerance": tolerance}
            row(
                f"{name} to {tolerance:.0%}",
                seconds_to_answer(source, **copied),
                seconds_to_answer(source, estimator="sensing", **copied),
                seconds_to_answer(
                    source, range(1, 2), tolerance=tolerance, seconds=_EVENTS_SECONDS
                ),
            )
    for name, source in (
        ("K8,8", prodform.csma(nx.complete_bipartite_graph(8, 8))),
        ("30 × 30 torus", generated("grid", n=900, periodic=True)),
    ):
        row(f"{name} at 0.45", seconds_to_answer(source, range(1), target=0.45, engine="replicas"))
    for name, source, time, sweeps in (
        ("torus", generated("grid", n=1024, periodic=True), 30_000, 30_000),
        ("germany50", "germany50", 3000, 2000),
    ):
        events = variance_times_seconds(source, time)
        replicas = variance_times_seconds(source, sweeps, engine="replicas")
        row(f"{name}: variance × seconds, events / replicas", f"{events / replicas:.0f}")
    speeds = [(updates_per_second(1024, 60_000), updates_per_second(10**6, 1500)) for _ in range(2)]
    row("G updates/s: 1,024 links; a million", *(spread(own) for own in np.array(speeds).T / 1e9))
    row("cost per update, a million / 1,024", spread([small / large for small, large in speeds]))
