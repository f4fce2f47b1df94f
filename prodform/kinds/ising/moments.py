"""Exact moments of an Ising model: each site's mean spin, then each pair's mean product.

The functions here take the fields and the couplings as one vector, in that order.
"""

from collections.abc import Callable

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.jit import kernel
from prodform.exact.elimination import circuit_of
from prodform.exact.model import require_affordable
from prodform.topology.networks import ConflictGraph, adjacency_lists

Moments = Callable[[Floats], Floats]


@kernel
def _walsh_transform(values: Floats) -> None:
    span = 1
    while span < len(values):
        for begin in range(0, len(values), 2 * span):
            for i in range(np.uint64(begin), np.uint64(begin + span)):
                other = i + np.uint64(span)
                values[i], values[other] = values[i] + values[other], values[i] - values[other]
        span *= 2


def _subsets(sites: int, pairs: Ints) -> Ints:
    """Return the sites of each term, as bits."""
    return np.concatenate([1 << np.arange(sites), (1 << pairs.astype(np.int64)).sum(axis=1)])


def _all_moments(sites: int, subsets: Ints, weights: Floats) -> Floats:
    """Return the mean product of the spins in every subset of the sites.

    One transform turns weights into all states' energies, and another their law into moments.
    """
    values = np.zeros(1 << sites)
    values[subsets] = weights
    _walsh_transform(values)
    values = np.exp(values - values.max())
    _walsh_transform(values)
    return np.asarray(values / values[0])


def enumerated(sites: int, pairs: Ints, budget: float) -> Moments:
    require_affordable(2.0 ** min(sites, 100), budget)
    subsets = _subsets(sites, pairs)
    return lambda weights: _all_moments(sites, subsets, weights)[subsets]


def covariance(sites: int, pairs: Ints, weights: Floats) -> Floats:
    """Return the covariance matrix of the terms, which are the spins and the pairs' products.

    A product of two terms is the term of the sites that only one of them has.
    """
    moments = _all_moments(sites, subsets := _subsets(sites, pairs), weights)
    return np.asarray(moments[subsets[:, None] ^ subsets] - np.outer(*[moments[subsets]] * 2))


def eliminated(sites: int, pairs: Ints, budget: float) -> Moments:
    """Return a function that finds the moments by eliminating one site after another.

    A site's own term, and those that it shares with later sites, go into its table.
    """
    from scipy.sparse import csr_array

    graph = ConflictGraph([""] * sites, *adjacency_lists(sites, pairs))
    circuit = circuit_of(graph, budget / 4, exclusive=False)
    number = {(a, b): k for k, (a, b) in enumerate(np.sort(pairs, axis=1).tolist(), sites)}
    rows, columns, signs, begin = [], [], [], 0
    for (*later, site), states in circuit.tables:
        shared = [(bit, number.get((min(site, b), max(site, b)))) for bit, b in enumerate(later)]
        up = states >> len(later)
        for bit, term in [(None, site), *(pair for pair in shared if pair[1] is not None)]:
            signs.append(2.0 * (up if bit is None else up == (states >> bit & 1)) - 1)
            rows.append(begin + np.arange(len(states)))
            columns.append(np.full(len(states), term))
        begin += len(states)
    values = csr_array((np.concatenate(signs), (np.concatenate(rows), np.concatenate(columns))))
    return lambda weights: np.asarray(circuit.chances(values @ weights) @ values)
