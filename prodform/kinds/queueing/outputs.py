"""What a queueing network adds to a result."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from prodform.base.arrays import Array, Floats
from prodform.errors import counted
from prodform.kinds.queueing.network import Stations
from prodform.problem.outputs import EndState, Outputs
from prodform.topology import limits


@dataclass(frozen=True)
class StationOutputs(Outputs):
    """Gives each station's throughput and utilisation, and the flow of customers."""

    stations: Stations

    def size_in_words(self) -> str:
        """Return whether it is open or closed, and its load."""
        stations = self.stations
        if stations.customers:
            return f", closed, with {counted(stations.customers, 'customer')}"
        return f", open, with {stations.arrivals.sum():.4g} arrivals per unit of time"

    def listed(self) -> dict[str, Any]:
        """Return the customers, and how often they visit each station."""
        stations = self.stations
        return {
            "customers": stations.customers or None,
            "visits": dict(zip(stations.names, stations.visits.tolist(), strict=True)),
        }

    def drawing(self) -> dict[str, Array | None]:
        """Return the pairs of stations that customers move between."""
        stations = self.stations
        origins = np.repeat(np.arange(len(stations)), np.diff(stations.first))
        pairs, edges = np.column_stack([origins, stations.onward]), None
        if len(pairs) <= 2 * limits.DRAWN_EDGES:
            edges = np.unique(np.sort(pairs, axis=1), axis=0)
        return {"edges": edges, "positions": stations.positions}

    def columns(self, end: EndState) -> dict[str, Floats]:
        """Return throughput and utilisation. Infinitely many servers have no utilisation."""
        stations = self.stations
        use = np.minimum(end.found.starts / end.rate / stations.servers, 1)
        return {
            "throughput": end.found.starts,
            "utilisation": np.where(np.isinf(stations.servers), np.nan, use),
        }
