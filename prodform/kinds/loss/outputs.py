"""What a loss network adds to a result: its links, its routes, and the blocking of all calls."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from prodform.agents.findings import Findings
from prodform.base.arrays import Array, Floats, plain
from prodform.errors import counted
from prodform.kinds.loss.medium import under
from prodform.kinds.loss.network import Calls
from prodform.medium.protocol import Conditions
from prodform.problem.outputs import EndState, Outputs


def blocking_of_all_calls(now: Conditions, columns: Mapping[str, Array]) -> dict[str, float]:
    """Return each column of blocking, averaged over the classes by their calls per unit of time."""
    calls = np.exp(np.minimum(columns["r"], 100)) * now.base_rate
    return {
        name: float(np.average(values, weights=calls + 1e-300))
        for name, values in columns.items()
        if name.startswith("blocking") and not name.endswith("ci95") and np.isfinite(values).all()
    }


@dataclass(frozen=True)
class CallOutputs(Outputs):
    """Gives the links and the routes, for classes that keep to their first route."""

    network: Calls

    def shares(self, found: Findings) -> Floats:
        """Return each class's shares, with a row per route."""
        return np.ones((1, len(self.network)))

    def carried(self, found: Findings) -> Floats:
        """Return the mean number of busy circuits on each link."""
        return self.network.link_load(found.occupancy)

    def route_blocking(self, found: Findings) -> list[list[float | None]]:
        """Return the blocking of each class's routes."""
        return list(map(plain, np.atleast_2d(found.blocking).T))

    def details(self, end: EndState) -> dict[str, list[Any]]:
        """Return the links, share and blocking of each class's routes."""
        shares, blocking = self.shares(end.found).T.tolist(), self.route_blocking(end.found)
        classes = zip(self.network.route_names(), shares, blocking, strict=True)
        keys = "links", "share", "blocking"
        return {
            "routes": [
                [dict(zip(keys, route, strict=True)) for route in zip(*routes, strict=False)]
                for routes in classes
            ]
        }

    def entries(self, end: EndState, columns: Mapping[str, Array]) -> dict[str, Any]:
        """Return the capacity and utilisation of each link, any that are out, and all calls."""
        network = self.network
        capacity, carried = under(network, end.now).capacity, self.carried(end.found)
        links = zip(network.links, capacity.tolist(), carried.tolist(), strict=True)
        entries: dict[str, Any] = {
            "links": [
                {"name": name, "capacity": room, "utilisation": load / room if room else None}
                for name, room, load in links
            ]
        }
        if network.outage is not None:
            entries["failed"] = self._failed_links()
            entries["cut_off"] = [network.names[k] for k in np.flatnonzero(network.cut_off)]
        return entries | {"all_calls": blocking_of_all_calls(end.now, columns)}

    def drawing(self) -> dict[str, Array | None]:
        """Return the nodes, and the links between them."""
        network = self.network
        nodes = None if network.nodes is None else np.array(network.nodes)
        return {"edges": network.ends, "positions": network.positions, "nodes": nodes}

    def size_in_words(self) -> str:
        """Return the number of links, and the range of their capacities."""
        used = self.network.capacity[np.unique(self.network.route)]
        links = counted(len(self.network.links), "link")
        return f" on {links} of {used.min():,} to {used.max():,} circuits"

    def listed(self) -> dict[str, Any]:
        """Return the capacity of each link, and the routes, size and offer of each class."""
        network = self.network
        offered = [None if np.isnan(load) else load for load in network.offered.tolist()]
        rows = zip(
            network.names, network.route_names(), network.size.tolist(), offered, strict=True
        )
        classes = {
            name: {"route": routes[0], "size": size, "offered": load}
            | ({"routes": routes} if network.choices else {})
            for name, routes, size, load in rows
        }
        return {"links": self.by_link(network.capacity), "classes": classes}

    def as_settings(self) -> dict[str, Any]:
        """Return its links and classes."""
        network, settings = self.network, self.listed()
        for call_class in settings["classes"].values():
            if call_class["offered"] is None:
                del call_class["offered"]
            if "routes" in call_class:
                del call_class["route"]
        settings["links"] = self.by_link(network.installed)
        if network.link_cost is not None:
            settings["link_cost"] = self.by_link(network.link_cost)
        if network.outage is not None:
            settings["failed"] = self._failed_links()
        if network.module > 1:
            settings["module"] = network.module
        return settings

    def by_link(self, values: Array) -> dict[str, Any]:
        """Return a value of each link under its name."""
        return dict(zip(self.network.links, values.tolist(), strict=True))

    def _failed_links(self) -> list[str]:
        return [self.network.links[link] for link in np.flatnonzero(self.network.failed)]
