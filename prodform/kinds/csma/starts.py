"""Starting states of a CSMA network that lie far apart."""

import numpy as np

from prodform.base.arrays import Flags, Ints
from prodform.base.files import compiling_alone
from prodform.base.jit import kernel
from prodform.topology.networks import ConflictGraph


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


def starting_states(network: ConflictGraph) -> Flags:
    """A row per state: no link active, a full packing, and one of those that it left out.

    Packing in breadth-first order gives the two sides of a bipartite graph, which are its phases.
    """
    lists, count = (network.first, network.neighbours), len(network)
    order, states = np.empty(count, np.int64), np.zeros((3, count), bool)
    with compiling_alone():
        _breadth_first(*lists, np.zeros(count, bool), order)
        _pack(*lists, order, states[1])
    _pack(*lists, order[np.argsort(states[1, order], kind="stable")], states[2])
    return states
