"""CSMA rates for given occupancies, by Van Houdt's clique formula (arXiv 1703.10500).

    r_i = ln γ_i − Σ_{K ∋ i} c_K ln(1 − Σ_{j ∈ K} γ_j),    c_K = Σ_{K′ ⊇ K} (−1)^(|K′| − |K|)

Both sums are over cliques. The formula is exact on chordal graphs, and is Bethe's where there are
no triangles.

A clique of 40 links holds 2^40 others, so cliques are not listed one by one. A search with pivots
(after Jain and Seshadhri) sorts them into families: some *held* links H, with any of
some *optional* links P. Within a family all terms cancel but those of T ∪ P for T ⊆ H, whose sign
is (−1)^(|H| − |T|). Few links are held unless the graph is far from chordal.
"""

import math
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Flags, Floats, Ints, Word, offsets
from prodform.base.files import compiling_alone
from prodform.base.jit import inline, kernel
from prodform.exact.model import Unfit
from prodform.topology.networks import ConflictGraph

_STEPS_PER_CELL = 10  # of the budget; a step takes a nanosecond or two
_STEPS_PER_CONFLICT = 200  # beyond the budget, so that size alone is no reason to refuse
_STEPS_PER_LOGARITHM = 10
_DONE, _TOO_LONG, _OVERLOADED = range(3)
_NONE = -1
_ONE = np.uint64(1)


class _Search(NamedTuple):
    """Room to search the cliques that begin at one link. Sets of its later neighbours are bits."""

    seat: Ints  # of each link among those neighbours, or _NONE
    conflicts: Array  # a set for each of them
    # The others have an entry for each depth of the search.
    candidates: Array  # the links that conflict with all that are chosen
    untried: Array  # the pivot, and the candidates that do not conflict with it
    pivot: Ints
    chosen: Ints
    is_held: Flags
    held: Ints  # room for the held links of one family


@inline
def _has(links: Array, seat: int) -> bool:
    return bool((links[seat >> 6] >> np.uint64(seat & 63)) & _ONE)


@inline
def _flip(links: Array, seat: int) -> None:
    links[seat >> 6] ^= _ONE << np.uint64(seat & 63)


@inline
def _ones(word: Word) -> int:
    count = 0
    while word:  # LLVM makes one instruction of this loop
        word &= word - _ONE
        count += 1
    return count


@inline
def _common(one: Array, other: Array, words: int) -> int:
    count = 0
    for word in range(words):
        count += _ones(one[word] & other[word])
    return count


@inline
def _seat_neighbours(first: Ints, later: Ints, own: Ints, words: int, search: _Search) -> int:
    """Make these links the candidates, and note their conflicts. Return the steps taken."""
    search.candidates[0, :words] = 0
    for seat in range(len(own)):
        search.seat[own[seat]] = seat
        search.conflicts[seat, :words] = 0
        _flip(search.candidates[0], seat)
    steps = 0
    for seat in range(len(own)):
        for other in later[first[own[seat]] : first[own[seat] + 1]]:
            if search.seat[other] != _NONE:
                _flip(search.conflicts[seat], search.seat[other])
                _flip(search.conflicts[search.seat[other]], seat)
            steps += 1
    for link in own:
        search.seat[link] = _NONE
    return steps


@inline
def _choose_pivot(depth: int, seats: int, words: int, search: _Search) -> int:
    """Take the candidate that conflicts with most others, if there is any. Return the steps."""
    candidates, pivot, most, steps = search.candidates[depth], _NONE, -1, seats
    others = _common(candidates, candidates, words) - 1
    for seat in range(seats if others >= 0 else 0):
        if _has(candidates, seat):
            count = _common(candidates, search.conflicts[seat], words)
            steps += words
            if count > most:
                pivot, most = seat, count
            if count == others:
                break
    search.pivot[depth] = pivot
    for word in range(words):
        search.untried[depth, word] = candidates[word] & ~search.conflicts[max(pivot, 0), word]
    return steps


@inline
def _next_untried(untried: Array, words: int) -> int:
    for word in range(words):
        if untried[word]:
            return 64 * word + _ones((untried[word] - _ONE) & ~untried[word])
    return _NONE


@inline
def _add_family(size: int, held: int, search: _Search, gamma: Floats, r: Floats) -> bool:
    """Take the terms of the first `size` chosen links from r. Return whether their targets fit."""
    optional_load, total = 0.0, 0.0
    for place in range(size):
        optional_load += 0.0 if search.is_held[place] else gamma[search.chosen[place]]
    for subset in range(1 << held):
        load, sign = optional_load, 1.0
        for place in range(held):
            if subset >> place & 1:
                load += gamma[search.held[place]]
            else:
                sign = -sign
        if load >= 1:
            return False
        term = sign * math.log1p(-load)
        total += term
        for place in range(held):
            r[search.held[place]] -= term * (subset >> place & 1)
    for place in range(size):
        r[search.chosen[place]] -= 0.0 if search.is_held[place] else total
    return True


@inline
def _gather_held(size: int, search: _Search) -> int:
    held = 0
    for place in range(size):
        search.held[held] = search.chosen[place]
        held += search.is_held[place]
    return held


@kernel
def _add_cliques(
    first: Ints, later: Ints, gamma: Floats, steps_left: float, search: _Search, r: Floats
) -> int:
    """Each clique is found from its first link, among that link's `later` neighbours."""
    for link in range(len(gamma)):
        own = later[first[link] : first[link + 1]]
        depth, words = 0, (len(own) + 63) // 64
        search.chosen[0], search.is_held[0] = link, True
        steps_left -= _seat_neighbours(first, later, own, words, search)
        steps_left -= _choose_pivot(0, len(own), words, search)
        while depth >= 0:
            if search.pivot[depth] == _NONE:
                held = _gather_held(depth + 1, search)
                steps_left -= depth + 2.0**held * (_STEPS_PER_LOGARITHM + held)
                if steps_left < 0:
                    return _TOO_LONG
                if not _add_family(depth + 1, held, search, gamma, r):
                    return _OVERLOADED
            seat = _next_untried(search.untried[depth], words)
            if seat == _NONE:
                depth -= 1
                continue
            _flip(search.untried[depth], seat)
            _flip(search.candidates[depth], seat)  # the cliques that have it are found now
            for word in range(words):
                with_it = search.candidates[depth, word] & search.conflicts[seat, word]
                search.candidates[depth + 1, word] = with_it
            depth += 1
            search.chosen[depth], search.is_held[depth] = own[seat], seat != search.pivot[depth - 1]
            steps_left -= _choose_pivot(depth, len(own), words, search)
    return _DONE


def _later_neighbours(network: ConflictGraph) -> tuple[Ints, Ints]:
    """Links are taken in the order of their degree, so that none has many later neighbours."""
    rank = np.argsort(np.argsort(network.degree, kind="stable")).astype(np.int32)
    is_later = rank[network.neighbours] > rank[network.tails()]
    return offsets(is_later)[network.first], network.neighbours[is_later]


def clique_rates(network: ConflictGraph, gamma: Floats, budget: float) -> Floats:
    """Return r for the targets γ, unless that would cost far more than `budget` table cells."""
    first, later = _later_neighbours(network)
    depths = int(np.diff(first).max()) + 1
    conflicts, candidates, untried = np.zeros((3, depths, depths // 64 + 1), np.uint64)
    pivot, chosen, held = np.zeros((3, depths + 1), np.int64)
    seat, is_held = np.full(len(network), _NONE, np.int32), np.zeros(depths, bool)
    search = _Search(seat, conflicts, candidates, untried, pivot, chosen, is_held, held)
    steps = float(_STEPS_PER_CELL * budget + _STEPS_PER_CONFLICT * len(network.neighbours))
    gamma, r = np.array(gamma, float), np.log(gamma)
    with compiling_alone():  # on no link, so that other processes do not wait for the search
        _add_cliques(first, later, gamma[:0], steps, search, r)
    outcome = _add_cliques(first, later, gamma, steps, search, r)
    if outcome == _TOO_LONG:
        raise Unfit("the graph has too many cliques that overlap")
    if outcome == _OVERLOADED:
        raise Unfit("the targets are infeasible")
    return r
