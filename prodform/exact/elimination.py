"""Exact CSMA occupancies by elimination on a tree decomposition, in log space.

Eliminating a link leaves a message over its separator: its neighbours at that moment. Tables list
only independent sets, as bit masks, so a dense neighbourhood is cheap.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Floats, Ints, offsets
from prodform.base.jit import kernel
from prodform.exact.model import Model, Unfit, require_affordable
from prodform.messages.reading import Reading
from prodform.topology.networks import ConflictGraph

_LINK_COST = 150  # in cells, of handling one link in Python
_WIDEST = 1000


class _Circuit(NamedTuple):
    """A term is a state of a link and its separator. Terms come in the order of elimination."""

    message: Ints  # the entry that each term adds to
    active: Ints  # the link, if it is active in the term; else −1
    first: Ints  # term i multiplies the entries factors[first[i]:first[i + 1]]
    factors: Ints


def _separators(conflicts: list[set[int]], budget: float) -> dict[int, list[int]]:
    """Eliminate by least degree. Keys are in the order of elimination."""
    graph = [set(neighbours) for neighbours in conflicts]
    queue = sorted((len(neighbours), link) for link, neighbours in enumerate(graph))
    separators: dict[int, list[int]] = {}
    work = 0
    while queue:
        degree, link = heapq.heappop(queue)
        if link in separators or degree != len(graph[link]):
            continue
        work += degree * degree
        require_affordable(work, budget)
        if degree > _WIDEST:
            raise Unfit(f"the tree decomposition is wider than {_WIDEST}")
        separators[link] = sorted(graph[link])
        for other in separators[link]:
            graph[other] |= graph[link]
            graph[other] -= {link, other}
            heapq.heappush(queue, (len(graph[other]), other))
    return separators


def _independent_sets(links: list[int], conflicts: list[set[int]], budget: float) -> Ints:
    """In rising order; bit i stands for links[i]. Wide masks fall back on Python's integers."""
    masks = np.zeros(1, np.int64 if len(links) < 63 else object)
    for bit, link in enumerate(links):
        rivals = sum(1 << i for i in range(bit) if links[i] in conflicts[link])
        masks = np.concatenate([masks, masks[masks & rivals == 0] | (1 << bit)])
        require_affordable(len(masks) * (4 if masks.dtype != object else 40), budget)
    return masks


def _compile(network: ConflictGraph, budget: float) -> tuple[_Circuit, Ints]:
    require_affordable(len(network) * _LINK_COST + len(network.neighbours), budget)
    conflicts = network.neighbour_sets()
    separators = _separators(conflicts, budget)
    turn = {link: place for place, link in enumerate(separators)}
    waiting: dict[int, list[tuple[list[int], Ints, int]]] = {link: [] for link in separators}
    messages, actives, counts, factors, roots = [], [], [], [], []
    entries = 0
    for link, separator in separators.items():
        bag, children = [*separator, link], waiting.pop(link)
        terms = _independent_sets(bag, conflicts, budget)
        budget -= len(terms) * (3 + len(children))
        require_affordable(0, budget)
        top = 1 << len(separator)
        outer = terms[terms < top]
        messages.append(entries + np.searchsorted(outer, terms & (top - 1)))
        actives.append(np.where(terms >= top, link, -1))
        counts.append(np.full(len(terms), len(children)))
        table = np.empty((len(terms), len(children)), np.int32)
        for column, (links, states, base) in enumerate(children):
            seen = sum(((terms >> bag.index(other)) & 1) << i for i, other in enumerate(links))
            table[:, column] = base + np.searchsorted(states, np.asarray(seen, states.dtype))
        factors.append(table.ravel())
        if separator:
            waiting[min(separator, key=turn.__getitem__)].append((separator, outer, entries))
        else:
            roots.append(entries)
        entries += len(outer)
    message, active = (np.concatenate(parts).astype(np.int32) for parts in (messages, actives))
    first = offsets(np.concatenate(counts))
    return _Circuit(message, active, first, np.concatenate(factors)), np.array(roots)


@kernel
def _propagate(
    circuit: _Circuit, r: Floats, logs: Floats, terms: Floats, chances: Floats, occupancy: Floats
) -> None:
    """Up the tree for the messages' logarithms, then down it for each term's probability."""
    for term in range(len(terms)):
        value = r[circuit.active[term]] if circuit.active[term] >= 0 else 0.0
        for factor in circuit.factors[circuit.first[term] : circuit.first[term + 1]]:
            value += logs[factor]
        terms[term] = value
        logs[circuit.message[term]] = np.logaddexp(logs[circuit.message[term]], value)
    for term in range(len(terms) - 1, -1, -1):
        entry = circuit.message[term]
        chance = chances[entry] * math.exp(terms[term] - logs[entry])
        if circuit.active[term] >= 0:
            occupancy[circuit.active[term]] += chance
        for factor in circuit.factors[circuit.first[term] : circuit.first[term + 1]]:
            chances[factor] += chance


def eliminated(network: ConflictGraph, budget: float) -> Model:
    circuit, roots = _compile(network, budget)
    entries, terms = roots[-1] + 1, np.empty(len(circuit.message))

    def model(r: Floats) -> Reading:
        logs, chances, occupancy = np.full(entries, -np.inf), np.zeros(entries), np.zeros(len(r))
        chances[roots] = 1
        _propagate(circuit, r, logs, terms, chances, occupancy)
        return Reading(occupancy)

    return model
