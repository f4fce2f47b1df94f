"""Seconds until `converged` for queueing networks and spin systems, on one core."""

import numpy as np
from support import sparse_samples

import prodform
from benchmarks.answers import seconds_to_answer
from benchmarks.common import DATA, generated, row, spread


def _votes() -> None:
    if not (path := DATA / "samples" / "house-votes-84.data").exists():
        print(f"skipped the votes: {path} is absent")
        return
    source = {"network": {"kind": "ising"}, "objective": {"data": path}}
    runs = [prodform.run(source, actors="none", seed=seed) for seed in range(1, 6)]
    frames = [run.to_frame() for run in runs]
    allowed = np.maximum(0.02 * frames[0].target.abs(), 0.01)
    worst = max(((own.exact_occupancy - own.target).abs() / allowed).max() for own in frames)
    seconds = spread([run.to_dict()["seconds"] for run in runs])
    row(
        "the votes of 1984",
        seconds,
        {run.status for run in runs},
        f"worst exact error: {worst:.2f} of the tolerance",
    )


def main() -> None:
    graph = generated("networkx.random_regular_graph", d=4, n=1000)["network"]
    stations = {"network": graph | {"kind": "queueing", "customers": 2000}}
    row("1,000 stations to 10%", seconds_to_answer(stations, range(1, 3), target=2, tolerance=0.1))
    _votes()
    for sites in (16, 50, 100):
        data = sparse_samples(sites, 50_000, np.random.default_rng(1))
        seconds = seconds_to_answer({"network": {"kind": "ising"}}, range(1, 2), data=data)
        row(f"a fit of {sites} sparse sites", seconds)
    torus = generated("grid", n=10_000, periodic=True)["network"] | {"kind": "ising"}
    target = np.random.default_rng(0).uniform(-0.5, 0.5, 10_000)
    for coupling, seeds in ((0.25, range(1, 4)), (0.6, range(1, 2))):
        seconds = seconds_to_answer({"network": torus}, seeds, coupling=coupling, target=target)
        row(f"100 × 100 torus at {coupling}", seconds)
