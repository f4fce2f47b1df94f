"""The clique formula and Bethe's: their true errors, what their samples say, and their seconds."""

import tempfile
from pathlib import Path

import numpy as np
import tomli_w

import prodform
from benchmarks.common import Settings, generated, new_york, row, spread, timed_command

_SWEEPS = 40_000  # the truth then has a noise of about 0.02%


def geometric(links: int, degree: int) -> Settings:
    return generated("geometric", n=links, degree=degree, seed=1) | {"objective": {"share": 0.8}}


def main() -> None:
    grid = generated("grid", n=2500, periodic=True) | {"objective": {"share": 0.8}}
    networks = {"degree 6": geometric(20_000, 6), "degree 10": geometric(20_000, 10)}
    row("network", "method", "true: median, worst", "by its sample")
    for name, settings in (networks | {"New York": new_york(), "torus": grid}).items():
        for method in ("cliques", "bethe") if settings else ():
            solved = prodform.solve(settings, method=method)
            keywords = {"engine": "replicas", "estimator": "sensing", "actors": "none", "seed": 2}
            true = prodform.simulate(settings, _SWEEPS, r=solved.r, **keywords)
            errors = np.abs(np.asarray(true.occupancy) / np.asarray(solved.target) - 1)
            said = solved.to_dict()["sampled_error"]
            sampled = f"{said['median']:.2%}, {said['worst']:.1%}" if said else "none"
            row(name, method, f"{np.median(errors):.2%}, {errors.max():.1%}", sampled)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "million.toml")).write_text(tomli_w.dumps(geometric(10**6, 10)))
        seconds = [timed_command("solve", path)[0] for _ in range(3)]
    row("solve, a million links of degree 10: seconds", spread(seconds))
