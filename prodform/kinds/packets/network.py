"""Links with packets as plain data, from their keys."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from prodform.base.arrays import Floats
from prodform.errors import InputError
from prodform.keys.values import Roster
from prodform.kinds.csma import network as ideal
from prodform.kinds.csma.network import Links
from prodform.kinds.packets.keys import OF_PACKETS, PacketKeys
from prodform.topology.graph import Graph

ARRIVALS = "arrivals"  # their name among the inflows of `Conditions`
SILENT_WHEN_EMPTY = "links keep silent when they have no packets"  # so there is no product form
NO_PACKETS = 1e-100  # stands for a rate of 0, by which nothing can be divided
_MOST_PACKETS = 1e15  # in a buffer


@dataclass(frozen=True)
class Traffic:
    """The packets that links are offered, and their room for them. Arrays are by link."""

    arrivals: Floats  # per unit of time, before any change
    buffer: Floats  # inf for no limit
    dummy: bool  # an empty link contends and sends all the same

    @classmethod
    def none(cls, links: int) -> Self:
        """Return the defaults, with the arrivals still unknown."""
        return cls(np.full(links, np.nan), np.full(links, np.inf), dummy=False)

    def updated(self, keys: PacketKeys, roster: Roster) -> Self:
        """Return the traffic with what the keys say of it."""
        buffer = roster.values("network.buffer", keys.buffer, self.buffer)
        whole = (buffer >= 1) & (buffer == np.floor(buffer))
        valid = whole & (np.isinf(buffer) | (buffer <= _MOST_PACKETS))
        roster.require("network.buffer", buffer, valid, "give a whole number of packets, from 1")
        return replace(
            self,
            arrivals=arrivals_from("network.arrivals", keys.arrivals, self.arrivals, roster),
            buffer=buffer,
            dummy=keys.when_empty == "dummy" if keys.when_empty else self.dummy,
        )

    def as_settings(self, names: list[str]) -> dict[str, Any]:
        """Return the keys of [network] that give it again."""
        limits = zip(names, self.buffer.tolist(), strict=True)
        return {
            "arrivals": self.arrivals.tolist(),
            "buffer": {name: int(limit) for name, limit in limits if np.isfinite(limit)},
            "when_empty": "dummy" if self.dummy else "silent",
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PacketLinks(Links):
    """Each link has a Poisson stream of packets and a queue. One transmission sends one packet."""

    traffic: Traffic


def arrivals_from(key: str, given: Any, default: Floats, roster: Roster) -> Floats:
    """Return each link's rate of arrivals under this key."""
    arrivals = roster.values(key, given, default)
    valid = (arrivals == 0) | ((arrivals >= 1e-12) & (arrivals <= 1e12))
    roster.require(key, arrivals, valid, "give packets per unit of time: 0, or 1e-12 to 1e12")
    return arrivals


def build(keys: PacketKeys) -> PacketLinks:
    """Return the links that the keys describe."""
    return on_graph(ideal.graph_of_links(keys), keys)


def on_graph(graph: Graph, keys: PacketKeys) -> PacketLinks:
    """Return the links of this graph, with the traffic that the keys give them."""
    return _with_traffic(ideal.on_graph(graph, keys), keys)


def adjusted(links: Links, keys: PacketKeys) -> PacketLinks:
    """Return links from Python, which may have no packets yet, with what these keys set."""
    if not isinstance(links, PacketLinks):
        ideal.refuse_spacing(keys)
    return _with_traffic(ideal.with_options(links, keys), keys)


def _with_traffic(links: Links, keys: PacketKeys) -> PacketLinks:
    if links.channels > 1:
        raise InputError("network: links with packets have one channel; leave out `channels`")
    account = links.account.copy()
    account.use(*keys.columns_used(OF_PACKETS, links.attributes))
    roster = Roster(links.names, account, attributes=links.attributes)
    traffic = links.traffic if isinstance(links, PacketLinks) else Traffic.none(len(links))
    return links.recast(PacketLinks, account=account, traffic=traffic.updated(keys, roster))
