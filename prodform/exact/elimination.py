"""Exact chances by elimination on a tree decomposition, in log space, for agents that are 0 or 1.

Eliminating a link leaves a message over its separator: its neighbours at that moment. Where
neighbours exclude each other, tables list only independent sets, so a dense neighbourhood is cheap.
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


class _Terms(NamedTuple):
    """A term is a state of a link and its separator. Terms come in the order of elimination."""

    message: Ints  # the entry that each term adds to
    first: Ints  # term i multiplies the entries factors[first[i]:first[i + 1]]
    factors: Ints


class Circuit(NamedTuple):
    """Each table is of a separator and then its link, with its states as bit masks."""

    tables: list[tuple[list[int], Ints]]
    terms: _Terms
    roots: Ints

    def chances(self, log_weights: Floats) -> Floats:
        """Of each state of each table in turn, from the weight of its own. It overwrites those."""
        logs, chances = np.full(self.roots[-1] + 1, -np.inf), np.zeros(self.roots[-1] + 1)
        chances[self.roots] = 1
        _propagate(self.terms, log_weights, logs, chances)
        return log_weights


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


def circuit_of(network: ConflictGraph, budget: float, exclusive: bool) -> Circuit:
    require_affordable(len(network) * _LINK_COST + len(network.neighbours), budget)
    conflicts = network.neighbour_sets()
    separators = _separators(conflicts, budget)
    conflicts = conflicts if exclusive else [set() for _ in conflicts]
    turn = {link: place for place, link in enumerate(separators)}
    waiting: dict[int, list[tuple[list[int], Ints, int]]] = {link: [] for link in separators}
    messages, tables, counts, factors, roots = [], [], [], [], []
    entries = 0
    for link, separator in separators.items():
        bag, children = [*separator, link], waiting.pop(link)
        terms = _independent_sets(bag, conflicts, budget)
        budget -= len(terms) * (3 + len(children))
        require_affordable(0, budget)
        top = 1 << len(separator)
        outer = terms[terms < top]
        messages.append(entries + np.searchsorted(outer, terms & (top - 1)))
        tables.append((bag, terms))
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
    message, first = np.concatenate(messages).astype(np.int32), offsets(np.concatenate(counts))
    return Circuit(tables, _Terms(message, first, np.concatenate(factors)), np.array(roots))


@kernel
def _propagate(terms: _Terms, values: Floats, logs: Floats, chances: Floats) -> None:
    """Up the tree for the messages' logarithms, then down it for each term's probability."""
    for term in range(len(values)):
        for factor in terms.factors[terms.first[term] : terms.first[term + 1]]:
            values[term] += logs[factor]
        logs[terms.message[term]] = np.logaddexp(logs[terms.message[term]], values[term])
    for term in range(len(values) - 1, -1, -1):
        entry = terms.message[term]
        values[term] = chances[entry] * math.exp(values[term] - logs[entry])
        for factor in terms.factors[terms.first[term] : terms.first[term + 1]]:
            chances[factor] += values[term]


def eliminated(network: ConflictGraph, budget: float) -> Model:
    """For links, of which no two neighbours are active at once."""
    circuit, nobody = circuit_of(network, budget, exclusive=True), len(network)
    tables = (np.where(states >> (len(bag) - 1), bag[-1], nobody) for bag, states in circuit.tables)
    active = np.concatenate(list(tables))

    def model(r: Floats) -> Reading:
        chances = circuit.chances(np.append(r, 0)[active])
        return Reading(np.bincount(active, chances, nobody + 1)[:-1].astype(float))

    return model
