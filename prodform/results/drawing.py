"""As much of the topology as a report can draw."""

import numpy as np

from prodform.base.arrays import Array
from prodform.topology.networks import Csma, Loss, Network

_MOST_EDGES = 20_000


def drawing_of(network: Network) -> dict[str, Array]:
    """`positions` of nodes where known, and `edges`: conflicts, or a loss network's links."""
    edges, positions = None, None
    if isinstance(network, Csma):
        small = len(network.neighbours) <= 2 * _MOST_EDGES
        edges, positions = network.edges() if small else None, network.positions
    elif isinstance(network, Loss) and network.layout is not None:
        edges, positions = network.layout
    drawing: dict[str, Array] = {} if edges is None else {"edges": edges.astype(np.int32)}
    if positions is not None:
        drawing["positions"] = positions
    return drawing
