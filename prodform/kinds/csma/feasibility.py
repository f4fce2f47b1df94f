"""Quick tests of targets on a conflict graph, which leave little for the LP."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, groups
from prodform.exact.constraints import Constraints
from prodform.exact.feasibility import EDGE, FEASIBLE, UNKNOWN, Verdict, by_lp, infeasible
from prodform.topology.networks import ConflictGraph

_MOST_CLIQUE_SEEDS = 20_000


def constraints_of(network: ConflictGraph) -> Constraints:
    from scipy.sparse import csc_array

    edges = network.edges()
    entries = np.ones(edges.size, np.int64), (np.repeat(np.arange(len(edges)), 2), edges.ravel())
    usage = csc_array(entries, (len(edges), len(network)))
    return Constraints(usage, np.ones(len(edges), np.int64), np.ones(len(network), np.int64))


def _core(network: ConflictGraph, gamma: Floats) -> Flags:
    """Drop links that fit even if all their neighbours are active at different times."""
    tails = np.repeat(np.arange(len(network)), network.degree)
    core = gamma > 0
    for _ in range(50):
        # In a random order, each link comes before all its neighbours with chance 1/(degree + 1).
        degree = np.bincount(tails, core[network.neighbours], len(gamma))
        if (gamma * (degree + 1) * EDGE < 1)[core].all():
            return np.zeros_like(core)
        crowd = gamma + np.bincount(tails, (gamma * core)[network.neighbours], len(gamma))
        if not (easy := core & (crowd * EDGE < 1)).any():
            break
        core &= ~easy
    return core


def _heavy_cliques(network: ConflictGraph, gamma: Floats, deadline: float) -> Iterator[Ints]:
    edges = network.edges()
    weights = gamma[edges].sum(axis=1)
    yield edges[np.argmax(weights)]
    crowd = gamma + network.adjacency() @ gamma
    for seed in np.argsort(-crowd)[:_MOST_CLIQUE_SEEDS]:
        if time.monotonic() > deadline:
            return
        clique, candidates = [], np.array([seed])
        while len(candidates):
            clique.append(link := candidates[np.argmax(gamma[candidates])])
            around = network.neighbours[network.first[link] : network.first[link + 1]]
            candidates = around if len(clique) == 1 else np.intersect1d(candidates, around, True)
        yield np.sort(clique)


def _odd_components(network: ConflictGraph, core: Ints) -> list[Ints]:
    """Those with an odd cycle. Elsewhere it is enough that no edge is overloaded."""
    from scipy.sparse import block_array
    from scipy.sparse.csgraph import connected_components

    graph = network.adjacency()[core][:, core]
    doubled = connected_components(block_array([[None, graph], [graph, None]]))[1]
    odd = np.flatnonzero(doubled[: len(core)] == doubled[len(core) :])
    return [core[odd[part]] for part in groups(doubled[odd])] if len(odd) else []


def assess(network: ConflictGraph, gamma: Floats, deadline: float) -> Verdict:
    core = _core(network, gamma)
    if not core.any():
        return FEASIBLE
    gamma = gamma * core
    cliques = _heavy_cliques(network, gamma, (time.monotonic() + deadline) / 2)
    parts = _odd_components(network, np.flatnonzero(core))
    clique = max(cliques, key=lambda links: gamma[links].sum()) if parts else next(cliques)
    known = UNKNOWN
    if (total := float(gamma[clique].sum())) * EDGE > 1:
        fault = f"the clique {{}} has targets that sum to {total:.4g}, yet one sends at a time"
        known = infeasible(network, clique[core[clique]], 1 / total, fault)
    return by_lp(network, partial(constraints_of, network), gamma, parts, known, deadline)
