"""The stations of a queueing network, from its keys, and the flow of customers between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from prodform.base.arrays import Floats, Ints, offsets
from prodform.errors import InputError, bad_value, listing
from prodform.keys.values import Roster
from prodform.kinds.queueing.keys import QueueKeys, Station
from prodform.topology.networks import Named

ROUNDED = 0.002  # chances such as 0.333 may miss a sum of 1 by this much
_CUT = "the routing does not reach every station"


@dataclass(frozen=True, eq=False, repr=False)
class Stations(Named):
    """The stations of a network of queues, and the routing between them.

    From station i a customer goes to onward[j] with chance[j], for j in first[i]:first[i + 1]. With
    what is left over it leaves the network.
    """

    customers: int  # 0 in an open network
    servers: Floats  # may be infinite
    rates: Floats  # as given
    arrivals: Floats
    first: Ints
    onward: Ints
    chance: Floats
    positions: Floats | None = None

    def moves(self) -> Any:
        """Return the chances as a sparse matrix, with a row for each station that is left."""
        from scipy.sparse import csr_array

        return csr_array((self.chance, self.onward, self.first), (len(self),) * 2)

    @cached_property
    def visits(self) -> Floats:
        """The visits to each station.

        They are per unit of time in an open network, and relative to the busiest in a closed one.
        """
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import spsolve

        moves, degree = self.moves(), np.diff(self.first).astype(float)
        if self.customers and np.allclose(degree @ moves, degree, rtol=1e-13, atol=0):
            return np.asarray(degree / degree.max())  # a random walk on a graph
        balance = (eye_array(len(self)) - moves.T).tocsc()
        if not self.customers:
            return np.atleast_1d(spsolve(balance, self.arrivals))
        visits = np.append(1, spsolve(balance[1:, 1:], moves[[0]].toarray()[0, 1:]))
        return np.asarray(visits / visits.max())


def listed(keys: QueueKeys, table: dict[str, Station]) -> Stations:
    """Return the stations that `network.stations` lists."""
    keys.require_only(
        "network", {"kind", "ignore", "customers", "stations"}, "`stations` says it all"
    )
    roster, onward, chances = Roster(list(table), noun="station"), [], []
    for name, station in table.items():
        key, moves = f"network.stations.{name}", {to: p for to, p in station.next.items() if p}
        if keys.customers and station.arrivals:
            raise bad_value(f"{key}.arrivals", station.arrivals, "a closed network has none")
        total = sum(moves.values())
        if total > 1 + ROUNDED or (keys.customers and total < 1 - ROUNDED):
            rule = "1 in a closed network" if keys.customers else "at most 1"
            raise bad_value(
                f"{key}.next", station.next, f"these sum to {total:.4g}, and must to {rule}"
            )
        roster.places(f"{key}.next", station.next)
        onward += roster.places(f"{key}.next", moves)
        chances.append(
            np.array(list(moves.values())) / (total if keys.customers else max(total, 1))
        )
    servers = [np.inf if each.servers == "infinite" else each.servers for each in table.values()]
    rates, arrivals = (
        np.array([(each.rate, each.arrivals) for each in table.values()], float).reshape(-1, 2).T
    )
    first = offsets(np.array(list(map(len, chances)), int))
    return connected(
        Stations(
            list(table), keys.customers or 0, np.array(servers, float), rates, arrivals, first,
            np.array(onward, np.int64), np.concatenate([[], *chances]),
        )
    )  # fmt: skip


def _beyond(stations: Stations, moves: Any, sources: Ints) -> str:
    """Return a listing of the stations that these moves never lead to from `sources`."""
    from scipy.sparse.csgraph import dijkstra

    lost = np.isinf(dijkstra(moves, indices=sources, min_only=True)) if len(sources) else True
    return listing([stations.names[i] for i in np.flatnonzero(lost & np.ones(len(stations), bool))])


def connected(stations: Stations) -> Stations:
    """Return the stations, once it is seen that customers can reach and leave them all."""
    if len(stations) < 1 + bool(stations.customers):
        raise InputError("network: give a station, or two if the network is closed")
    moves = stations.moves()
    if stations.customers:
        first, name = np.zeros(1, int), stations.names[0]
        if lost := _beyond(stations, moves, first):
            raise InputError(f"{_CUT}: no customer gets from {name} to {lost}")
        if trapped := _beyond(stations, moves.T, first):
            raise InputError(f"{_CUT}: no customer gets back to {name} from {trapped}")
        return stations
    if not stations.arrivals.any():
        raise InputError("network: give `customers` to close it, or some station `arrivals`")
    if lost := _beyond(stations, moves, np.flatnonzero(stations.arrivals)):
        raise InputError(f"{_CUT}: nobody arrives at {lost}")
    if trapped := _beyond(stations, moves.T, np.flatnonzero(moves.sum(axis=1) < 1 - 1e-12)):
        raise InputError(
            f"the network is unstable, as nobody ever leaves it from {trapped}; let some `next` "
            "sum to less than 1"
        )
    return stations
