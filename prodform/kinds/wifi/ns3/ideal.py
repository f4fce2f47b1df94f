"""ns-3 under our own medium's assumptions, as an outside judge of that medium and its plans."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import networkx as nx
import numpy as np

from prodform.base.arrays import Floats
from prodform.kinds.wifi.ns3.simulator import SATURATING, Air, Cell, run_all
from prodform.kinds.wifi.radios import OF_RADIOS, Radios
from prodform.kinds.wifi.standard import CCMP, beacon_length

_RATES = [6.5, 13, 19.5, 26, 39, 52, 58.5, 65]  # Mb/s, of MCS 0 to 7


def _cell(link: Mapping[str, Any]) -> Cell:
    """ns-3 has no encryption, so its bytes go with the payload."""
    cell = Cell(int(link["payload"]), _RATES.index(link["phy_rate"]), np.zeros((2, 2)))
    if not link.get("band"):
        return cell
    beacons = int(link["ssids"]), beacon_length(link["band"])
    return cell._replace(payload=cell.payload + CCMP, beacons=beacons)


def goodputs(
    links: Sequence[Mapping[str, Any]], conflicts: Sequence[Sequence[int]], seconds: float,
    seed: int = 1,
) -> Floats:  # fmt: skip
    """Return the Mb/s of the agents of a result. `conflicts` are pairs of places among those."""
    radios = Radios(*(np.array([link[key] for link in links], float) for key in OF_RADIOS))
    cells = list(map(_cell, links))
    graph = nx.empty_graph(len(links))
    graph.add_edges_from(conflicts)
    graph.remove_nodes_from([place for place, link in enumerate(links) if not link["rate"]])
    with ExitStack() as stack:
        airs = []
        for component in nx.connected_components(graph):  # ns-3 offers each frame to every radio
            members = np.array(sorted(component))
            pairs = np.searchsorted(members, np.reshape(list(graph.edges(members)), (-1, 2)))
            airs.append(Air(members, [cells[link] for link in members], seed, pairs))
            stack.callback(airs[-1].close)
        loads = np.full(len(links), SATURATING), np.zeros(len(links))
        run_all(airs, radios, *loads, seconds / 10)
        return (
            run_all(airs, radios, *loads, seconds)[0]
            * 8e-6
            / seconds
            * radios.payload
            / [cell.payload for cell in cells]
        )
