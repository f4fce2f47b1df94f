"""Families for the `promise` suite that are near a limit, hide a phase, or are sparse."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import networkx as nx
import numpy as np
from numpy.random import Generator
from overflow_models import Overflow
from support import HiddenPhase, bursty_samples, classes_like, sparse_samples, spin_moments

import prodform
from benchmarks.common import generated
from benchmarks.problems import Problem, aimed
from prodform.base.arrays import Floats

_TIME = 1e6  # the budget on `events`
_SWEEPS = 3e6  # and on `replicas`


def _estimator(rng: Generator) -> str:
    return str(rng.choice(["occupancy", "sensing"]))


def _equal_targets(
    rng: Generator, source: Any, exact: Callable[[Floats], Floats], target: float
) -> Problem:
    keywords = {"target": target, "estimator": _estimator(rng), "time": _TIME}
    return Problem(
        source,
        keywords,
        exact,
        lambda r: np.abs(exact(r) / target - 1).max() <= 0.02,
        sweeps=_SWEEPS,
    )


def near_the_limit(share: float, rng: Generator) -> Problem:
    """Equal targets on a geometric graph, at this share of the most that it can give."""
    source = generated("geometric", n=int(rng.integers(40, 101)), seed=int(rng.integers(1e9)))
    limit = 0.01 * prodform.check(source, target=0.01)["headroom_at_most"]

    def exact(r: Floats) -> Floats:
        solved = prodform.solve(source, fixed=True, start=r, method="elimination")
        return np.asarray(solved.occupancy)

    return _equal_targets(rng, source, exact, share * limit)


def clique(rng: Generator) -> Problem:
    links = int(rng.integers(20, 101))
    target = rng.choice([0.9, 0.95, 0.99]) / links
    source = prodform.csma(nx.complete_graph(links))
    return _equal_targets(rng, source, lambda r: np.exp(r) / (1 + np.exp(r).sum()), target)


def hidden_phase(rng: Generator) -> Problem:
    """Fixed links or classes, whose largest group may or may not outweigh all that tune."""
    cliques, size = int(rng.integers(6, 21)), int(rng.integers(2, 4))
    groups = [*rng.integers(1, 4, rng.integers(3)), int(cliques * rng.uniform(0.3, 2))]
    network = HiddenPhase(cliques, size, rng.permutation(groups).tolist())
    source, fixed = prodform.csma(network.graph), network.fixed
    if rng.random() < 0.25:
        source, fixed = classes_like(network.graph), [f"c{k}" for k in fixed]
    target, tolerance = rng.uniform(0.4, 0.7) / size, float(rng.choice([0.03, 0.05, 0.1]))
    keywords = {"target": target, "fixed": fixed, "tolerance": tolerance, "time": _TIME / 5}

    def is_right(r: Floats) -> bool:
        return np.abs(network.occupancy(r)[: cliques * size] / target - 1).max() <= tolerance

    keywords["estimator"] = _estimator(rng)
    return Problem(source, keywords, network.occupancy, is_right, sweeps=_SWEEPS / 200)


def sparse_fit(rng: Generator) -> Problem:
    sites, rows = int(rng.integers(12, 17)), int(rng.integers(20_000, 50_001))
    return _fit(2.0 * sparse_samples(sites, rows, rng) - 1)


def bursty_fit(rng: Generator) -> Problem:
    """Sites with a common drive, as neurons have."""
    sites, rows = int(rng.integers(5, 11)), int(rng.integers(10_000, 30_001))
    drive = rng.uniform(0.02, 0.08), rng.uniform(0.3, 0.6), rng.uniform(0.01, 0.03)
    return _fit(2.0 * bursty_samples(sites, rows, rng, *drive) - 1)._replace(sweeps=4e5)


def _fit(spins: Floats) -> Problem:
    """It is right if its correlations are within the promise, and its couplings large enough."""
    rows, sites = spins.shape
    upper = np.triu_indices(sites, 1)
    source, keywords = {"network": {"kind": "ising"}}, {"data": spins.astype(int)}

    def exact(r: Floats) -> Floats:
        couplings = np.zeros((sites, sites))
        couplings[upper] = r[sites:]
        return spin_moments(couplings + couplings.T, r[:sites])

    def is_right(r: Floats) -> bool:
        means, products = np.split(exact(r), [sites])
        covariance = products - np.outer(means, means)[upper]
        wanted = np.cov(spins.T, bias=True)[upper]
        spread = np.outer(spins.std(axis=0), spins.std(axis=0))[upper]
        allowed = np.maximum(0.02 * np.abs(wanted), 0.5 / rows**0.5 * spread)
        best = np.asarray(prodform.solve(source, **keywords).r)[sites:]
        # A pair that is never up together has no finite coupling, and would swamp the mean.
        finite = ((spins > 0).T @ (spins > 0))[upper]
        large_enough = r[sites:][finite].mean() >= 0.85 * best[finite].mean()
        return bool((np.abs(covariance - wanted) <= allowed).all() and large_enough)

    return Problem(source, keywords, exact, is_right)


def overflow(rng: Generator) -> Problem:
    """Targets on a triangle whose calls overflow, judged by its Markov chain."""
    capacities = rng.integers(2, 6, 3)
    triangle = Overflow.triangle(
        capacities, capacities * rng.uniform(0.5, 1.5, 3), rng.integers(0, 3, 3)
    )
    solved = cache(lambda r: triangle.exact(r)[0])
    r = np.log([load for *_, load in triangle.classes]) - rng.uniform(0.2, 1, 3)
    admission = bool(rng.integers(2))
    return aimed(
        rng, triangle.settings, lambda r: solved(tuple(r)), solved(tuple(r)), admission=admission
    )


def _line_occupancy(reach: int, r: Floats) -> Floats:
    """Each link conflicts with the `reach` links on either side of it."""

    def log_weights(r: Floats) -> Floats:  # of all states of the first i links, at i + reach
        weights = np.zeros(len(r) + reach + 1)
        for link, own in enumerate(r):
            weights[link + reach + 1] = np.logaddexp(weights[link + reach], own + weights[link])
        return weights

    before, after = log_weights(r), log_weights(r[::-1])
    return np.asarray(np.exp(r + before[: len(r)] + after[: len(r)][::-1] - before[-1]))


def crowd(rng: Generator) -> Problem:
    """So many links that tuning ends sooner, and leaves more of them near the tolerance."""
    count, reach = 5000, int(rng.integers(1, 5))
    graph = nx.empty_graph(count)
    graph.add_edges_from((a, a + hop) for hop in range(1, reach + 1) for a in range(count - hop))
    exact = partial(_line_occupancy, reach)
    target, estimator = exact(rng.uniform(-2, 1, count)), rng.choice(["occupancy", "sensing"])
    return aimed(rng, prodform.csma(graph), exact, target, estimator=str(estimator))


ON_EVENTS_ALONE = {"Overflow": overflow}
ON_BOTH = {
    "Links at 95%": partial(near_the_limit, 0.95),
    "Links at 99%": partial(near_the_limit, 0.99),
    "Cliques": clique,
    "Hidden phases": hidden_phase,
}
ON_REPLICAS_ALONE = {"Sparse fits": sparse_fit, "Bursty spins": bursty_fit, "Crowds": crowd}
