"""CSMA rates for given occupancies by formula, and Bethe's approximation the other way round."""

import heapq
import math

import numpy as np

from prodform.base.arrays import Floats
from prodform.exact.model import Model, Unfit, require_affordable
from prodform.messages.reading import Reading
from prodform.topology.networks import ConflictGraph


def _earlier_neighbours(conflicts: list[set[int]]) -> dict[int, list[int]]:
    """By maximum cardinality search. In a chordal graph each of these lists is a clique."""
    earlier: list[list[int]] = [[] for _ in conflicts]
    queue = [(0, link) for link in range(len(conflicts))]
    visited: dict[int, list[int]] = {}
    while queue:
        link = heapq.heappop(queue)[1]
        if link in visited:
            continue
        clique = visited[link] = earlier[link]
        if clique and not conflicts[clique[-1]].issuperset(clique[:-1]):
            raise Unfit("the graph is not chordal")
        for other in conflicts[link]:
            if other not in visited:
                earlier[other].append(link)
                heapq.heappush(queue, (-len(earlier[other]), other))
    return visited


def chordal_rates(network: ConflictGraph, theta: Floats, budget: float) -> Floats:
    """ν_i = θ_i ∏_separators (1 − Σθ) / ∏_cliques (1 − Σθ). Cliques that are not maximal cancel."""
    require_affordable(10 * len(network) + 5 * len(network.neighbours), budget)
    r = np.log(theta)
    for link, separator in _earlier_neighbours(network.neighbour_sets()).items():
        idle = 1 - theta[separator].sum()
        if idle <= theta[link]:
            raise Unfit("the targets are infeasible")
        r[separator] += np.log(idle / (idle - theta[link]))
        r[link] -= np.log(idle - theta[link])
    return r


def bethe_rates(network: ConflictGraph, theta: Floats) -> Floats:
    """Exact on a tree."""
    tails = network.tails()
    idle = 1 - theta[tails] - theta[network.neighbours]
    if (idle <= 0).any():
        raise Unfit("the targets are infeasible")
    pairs = np.bincount(tails, np.log(idle), len(network))
    return np.asarray(np.log(theta) + (network.degree - 1) * np.log1p(-theta) - pairs, float)


def bethe(network: ConflictGraph, channels: int) -> Model:
    """Damped belief propagation, with the sender's odds of each channel taken without the receiver.

    A message is −ln(the chance that the sender leaves a given channel free).
    """
    every, others = math.log(channels), math.log(channels - 1) if channels > 1 else -math.inf
    tails, heads = network.tails(), network.neighbours
    reverse = np.lexsort((tails, heads))
    messages = np.zeros(len(tails))  # kept, as the next r is usually close

    def model(r: Floats) -> Reading:
        for _ in range(5000):
            odds = r - np.bincount(heads, messages, len(r))
            alone = odds[tails] + messages[reverse]
            change = np.logaddexp(0, alone + every) - np.logaddexp(0, alone + others) - messages
            messages[:] += change / 2
            if np.abs(change).max(initial=0) < 1e-13:
                return Reading(np.exp(-np.logaddexp(0, -odds - every)))
        raise Unfit("belief propagation does not settle at these rates")

    return model


def with_blocking(model: Model, channels: int) -> Model:
    """A link that has no active neighbour is itself active for ρ/(1 + ρ) of the time."""

    def reading(r: Floats) -> Reading:
        occupancy = model(r).occupancy
        clear = occupancy * (1 + np.exp(np.minimum(-r, 700)) / channels)
        return Reading(occupancy, np.maximum(1 - clear, 0))

    return reading
