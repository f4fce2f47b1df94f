"""Network time that the answer needs. These figures do not depend on the machine's speed."""

from statistics import median

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

import prodform
from benchmarks.common import Settings, generated, motes, row, spread
from prodform.api.result import Result

TOLERANCE = 0.02
_SEEDS = range(5)
_PAPER_TIMES = (1e4, 1e5, 1e6, 1e7)


def networks() -> dict[str, Settings | str]:
    found: dict[str, Settings | str] = {
        "fair line of 5": "fair-line",
        "six links at load 0.9": "six-link",
        "line of 15 at 0.42": generated("line", n=15) | {"objective": {"target": 0.42}},
        "multirate link": "multirate",
    }
    return found | ({"54 motes": settings} if (settings := motes()) else {})


def merely_measuring(source: Settings | str) -> float:
    """The time after which all occupancies, measured at r_opt, are within 2% with chance 95%."""
    best, duration = prodform.solve(source), 2e5
    widths = [prodform.simulate(source, duration, rates=best, seed=seed).ci95 for seed in range(8)]
    errors = np.array([np.asarray(width) for width in widths]) / 2.0 / np.asarray(best.occupancy)
    noise = np.sqrt(np.mean(errors**2, axis=0) * duration)
    return float(
        brentq(lambda t: np.prod(2 * norm.cdf(TOLERANCE * t**0.5 / noise) - 1) - 0.95, 1, 1e12)
    )


def true_error(source: Settings | str, result: Result) -> float:
    exact = prodform.solve(source, fixed=True, start=np.asarray(result.r)).occupancy
    return float(np.abs(np.asarray(exact) / np.asarray(result.target) - 1).max())


def paper_time(source: Settings | str) -> str:
    """The paper's schedule has no stopping rule, so it is judged by its exact error."""
    for time in _PAPER_TIMES:
        options = {"preset": "paper", "tolerance": 0, "time": time, "actors": "none"}
        error = median(
            true_error(source, prodform.run(source, seed=seed, **options)) for seed in range(3)
        )
        if error <= TOLERANCE:
            return f"by {time:.0e}"
    return f"{error:.0%} off at {time:.0e}"


def main() -> None:
    row(
        "network",
        "paper",
        "auto",
        "sensing",
        "auto / sensing",
        "auto / measuring",
        "worst true error",
    )
    for name, source in networks().items():
        times, errors = {}, []
        for estimator in ("occupancy", "sensing"):
            runs = [
                prodform.run(source, seed=seed, estimator=estimator, actors="none")
                for seed in _SEEDS
            ]
            if any(result.status != "converged" for result in runs):
                raise RuntimeError(f"{name} did not converge")
            times[estimator] = np.array([result.to_dict()["time"] for result in runs])
            errors += [true_error(source, result) for result in runs]
        plain, sensed = (median(values) for values in times.values())
        ratio = spread(list(times["occupancy"] / merely_measuring(source)))
        row(
            name,
            paper_time(source),
            f"{plain:.2g}",
            f"{sensed:.2g}",
            f"{plain / sensed:.1f}",
            ratio,
            f"{max(errors):.1%}",
        )
