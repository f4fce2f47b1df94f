"""Starting states of a CSMA network: three far apart, and more until every link has had one."""

from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Flags, Ints
from prodform.base.files import compiling_alone
from prodform.base.jit import kernel
from prodform.messages.legs import LEGS
from prodform.topology.networks import ConflictGraph

_NONE = -1
_LOOKED_AT = 32  # of the latest candidates; a limit keeps the work linear in the edges


class Starts(NamedTuple):
    """The links that are active in each start. Those of the legs come first."""

    of_legs: Flags  # a row per leg
    further: Ints  # for each link that no leg has, the further start that does, counted from 0

    @property
    def further_count(self) -> int:
        """The number of starts beyond those of the legs."""
        return int(self.further.max()) + 1

    def active_in(self, number: int) -> Flags:
        """Return the links that are active in this start."""
        if number < LEGS:
            return np.asarray(self.of_legs[number])
        return np.asarray(self.further == number - LEGS)

    def of(self, links: Ints) -> "Starts":
        """Return the starts of these links alone."""
        return Starts(self.of_legs[:, links], self.further[links])


@kernel
def _breadth_first(first: Ints, neighbours: Ints, met: Flags, order: Ints) -> None:
    done = queued = 0
    for root in range(len(order)):
        if not met[root]:
            met[root], order[queued] = True, root
            queued += 1
        while done < queued:
            for other in neighbours[first[order[done]] : first[order[done] + 1]]:
                if not met[other]:
                    met[other], order[queued] = True, other
                    queued += 1
            done += 1


@kernel
def _pack(first: Ints, neighbours: Ints, order: Ints, active: Flags) -> None:
    for link in order:
        free = True
        for other in neighbours[first[link] : first[link + 1]]:
            free &= not active[other]
        active[link] = free


@kernel
def _pack_densely(
    first: Ints, neighbours: Ints, waiting: Ints, number: int, further: Ints, blocked: Ints,
    shelter: Ints, stack: Ints,
) -> None:  # fmt: skip
    """Put a maximal independent set of the `waiting` links into the start with this number.

    A phase is a set of links that keep the same neighbours out. So the set is grown like a crystal:
    next comes the free link with most blocked neighbours, among those near the latest one. That is
    a local form of the colouring known as "recursive largest first".
    """
    for link in waiting:
        shelter[link] = 0  # its blocked neighbours; it stays negative for links that do not wait
    for seed in waiting:
        stack[0], height = seed, 1
        while height:
            best = _NONE
            for place in range(height - 1, max(height - _LOOKED_AT, 0) - 1, -1):
                link = stack[place]
                free = shelter[link] >= 0 and blocked[link] != number
                if free and (best == _NONE or shelter[link] > shelter[best]):
                    best = link
            if best == _NONE:
                height = max(height - _LOOKED_AT, 0)
                continue
            further[best], shelter[best] = number, _NONE
            for kept_out in neighbours[first[best] : first[best + 1]]:
                if blocked[kept_out] != number:
                    blocked[kept_out] = number
                    for link in neighbours[first[kept_out] : first[kept_out + 1]]:
                        if shelter[link] >= 0 and blocked[link] != number:
                            if shelter[link] == 0:
                                stack[height] = link
                                height += 1
                            shelter[link] += 1


def starting_states(network: ConflictGraph) -> Starts:
    """Return no link active, a full packing, one of those that it left out, and then the rest.

    Packing in breadth-first order gives the two sides of a bipartite graph, which are its phases.
    """
    lists, count = (network.first, network.neighbours), len(network)
    order, of_legs = np.empty(count, np.int64), np.zeros((LEGS, count), bool)
    with compiling_alone():
        _breadth_first(*lists, np.zeros(count, bool), order)
        _pack(*lists, order, of_legs[1])
        _pack(*lists, order[np.argsort(of_legs[1, order], kind="stable")], of_legs[2])

        further, blocked, shelter = np.full((3, count), _NONE, np.int32)
        stack = np.empty(count + 1, np.int32)
        waiting = order[~(of_legs[1] | of_legs[2])[order]]
        number = 0
        while len(waiting):
            _pack_densely(*lists, waiting, number, further, blocked, shelter, stack)
            waiting = waiting[further[waiting] == _NONE]
            number += 1
    return Starts(of_legs, further.copy())
