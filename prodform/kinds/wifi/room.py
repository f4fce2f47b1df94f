"""The most that a network can give. The answers depend on no clock, since plans rest on them."""

import math
from collections.abc import Iterator

import numpy as np

from prodform.base.arrays import Flags, Floats
from prodform.base.notes import Caution
from prodform.errors import listing
from prodform.exact.feasibility import Headroom
from prodform.kinds.csma import feasibility
from prodform.topology.networks import ConflictGraph

_LARGEST_LP = 100  # links; such a one takes seconds


def room_for(graph: ConflictGraph, airtime: Floats) -> Headroom:
    """Return bounds on the factor by which these airtimes can be multiplied. It may be below 1."""
    surely_fitting = 0.5 / float((airtime + graph.adjacency() @ airtime).max())
    room = feasibility.headroom(graph, 1, surely_fitting * airtime, math.inf, _LARGEST_LP)
    return room._replace(
        at_least=room.at_least * surely_fitting, at_most=room.at_most * surely_fitting
    )


def crowding(
    graph: ConflictGraph, fixed: Flags, held_r: Floats, highest_r: Floats, airtime: Floats
) -> Iterator[Caution]:
    """Yield a warning if fixed neighbours could keep links from their airtime, even at `highest_r`.

    Each link is taken by itself, with those of its fixed neighbours that can all send at once.
    """
    near = graph.neighbour_sets()
    crowded: list[int] = []
    culprits: set[int] = set()
    beside_one = graph.adjacency() @ fixed.astype(int) > 0
    for link in np.flatnonzero(beside_one & (airtime > 0)).tolist():
        rivals = sorted((j for j in near[link] if fixed[j]), key=lambda j: (-held_r[j], j))
        together: list[int] = []
        for rival in rivals:
            if near[rival].isdisjoint(together):
                together.append(rival)
        # Two parts of the sum over the neighbours' states: these together, and any one alone.
        weight = max(np.prod(1 + np.exp(held_r[together])), 1 + np.exp(held_r[rivals]).sum())
        # What the link's other neighbours need is no longer there to be won.
        busiest = max((airtime[j] for j in near[link] if not near[j].isdisjoint(rivals)), default=0)
        eagerness = math.exp(highest_r[link])
        if airtime[link] > (1 - busiest) * eagerness / (eagerness + weight):
            crowded.append(link)
            culprits.update(rivals)
    if crowded:
        neighbours = listing([graph.names[j] for j in sorted(culprits)])
        yield Caution(
            f"fixed neighbours ({neighbours}) would crowd out "
            f"{listing([graph.names[link] for link in crowded])}, since they are taken to send "
            "all the time. Allow another channel, or give a quiet neighbour a wider cwmin"
        )
