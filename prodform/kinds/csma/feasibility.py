"""Quick tests of targets on a conflict graph, which leave little for the LP."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, groups
from prodform.errors import listing
from prodform.exact.constraints import Constraints
from prodform.exact.feasibility import (
    EDGE,
    FEASIBLE,
    LARGEST_LP,
    UNKNOWN,
    Feasibility,
    Headroom,
    by_lp,
    infeasible,
    narrowed_by_lp,
    surely_fitting,
)
from prodform.kinds.csma.channels import each_channel
from prodform.topology.networks import ConflictGraph, Named
from prodform.topology.partition import repeated

_MOST_CLIQUE_SEEDS = 20_000


def constraints_of(network: ConflictGraph) -> Constraints:
    """Return the constraint that at most one end of each conflict sends."""
    from scipy.sparse import csc_array

    edges = network.edges()
    entries = np.ones(edges.size, np.int64), (np.repeat(np.arange(len(edges)), 2), edges.ravel())
    usage = csc_array(entries, (len(edges), len(network)))
    return Constraints(usage, np.ones(len(edges), np.int64), np.ones(len(network), np.int64))


def _core(network: ConflictGraph, channels: int, gamma: Floats) -> Flags:
    """Drop links that fit even if all their neighbours are active at different times."""
    tails = network.tails()
    core = gamma > 0
    for _ in range(50):
        # In a random order, each link comes before all its neighbours with chance 1/(degree + 1).
        degree = np.bincount(tails, core[network.neighbours], len(gamma))
        if (gamma * np.maximum((degree + 1) / channels, 1) * EDGE < 1)[core].all():
            return np.zeros_like(core)
        crowd = (
            gamma + np.bincount(tails, (gamma * core)[network.neighbours], len(gamma)) / channels
        )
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

    if not len(core):
        return []
    graph = network.adjacency()[core][:, core]
    doubled = connected_components(block_array([[None, graph], [graph, None]]))[1]
    odd = np.flatnonzero(doubled[: len(core)] == doubled[len(core) :])
    return [core[odd[part]] for part in groups(doubled[odd])] if len(odd) else []


def _heaviest_clique(
    network: ConflictGraph, gamma: Floats, parts: list[Ints], deadline: float
) -> Ints:
    """Where there is no odd cycle, that is an edge."""
    cliques = _heavy_cliques(network, gamma, (time.monotonic() + deadline) / 2)
    clique = max(cliques, key=lambda links: gamma[links].sum()) if parts else next(cliques)
    return np.compress(gamma[clique] > 0, clique)


def _by_channel(
    network: ConflictGraph, channels: int, gamma: Floats, parts: list[Ints]
) -> tuple[Named, Callable[[], Constraints], Floats, list[Ints]]:
    """For the LP. By symmetry it is enough to try an even use of the channels."""
    each = each_channel(network, channels) if channels > 1 and parts else network
    parts = [repeated(part, channels) for part in parts]
    return each, partial(constraints_of, each), np.repeat(gamma / channels, channels), parts


def assess(network: ConflictGraph, channels: int, gamma: Floats, deadline: float) -> Feasibility:
    """Return whether some mixture of independent sets exceeds the targets γ."""
    core = _core(network, channels, gamma)
    if not core.any():
        return FEASIBLE
    gamma, parts = gamma * core, _odd_components(network, np.flatnonzero(core))
    clique, known = _heaviest_clique(network, gamma, parts, deadline), UNKNOWN
    if (total := float(gamma[clique].sum())) * EDGE > channels:
        senders = "one sends" if channels == 1 else f"{channels} send"
        fault = f"the clique {{}} has targets that sum to {total:.4g}, yet {senders} at a time"
        known = infeasible(network, clique, channels / total, fault)
    return by_lp(*_by_channel(network, channels, gamma, parts), known, deadline)


def headroom(
    network: ConflictGraph, channels: int, gamma: Floats, deadline: float,
    largest_lp: int = LARGEST_LP,
) -> Headroom:  # fmt: skip
    """Return bounds on the factor by which the feasible targets γ could grow."""

    def left_at(factor: float) -> Flags:
        return _core(network, channels, gamma * factor / EDGE**2)

    busiest = network.names[np.argmax(gamma)]
    known = Headroom(1, 1 / float(gamma.max()), [busiest], f"at {busiest}, which then never pauses")
    parts = _odd_components(network, np.flatnonzero(left_at(known.at_most)))
    if len(network.neighbours) and len(clique := _heaviest_clique(network, gamma, parts, deadline)):
        names, most = [network.names[link] for link in clique], channels / gamma[clique].sum()
        if most < known.at_most:
            known = Headroom(1, float(most), names, f"among {listing(names)}, which all conflict")
            parts = _odd_components(network, np.flatnonzero(left_at(most)))
    if parts:
        known = known._replace(
            at_least=surely_fitting(lambda f: not left_at(f).any(), known.at_most)
        )
    for_the_lp = _by_channel(network, channels, gamma, parts)
    return narrowed_by_lp(*for_the_lp, known, deadline, largest_lp)
