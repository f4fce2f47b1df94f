"""The packets that links are offered, and their room for them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from prodform.base.arrays import Floats
from prodform.errors import bad_value
from prodform.keys.values import Roster
from prodform.kinds.csma.keys import CsmaKeys

NO_PACKETS = 1e-100  # stands for a rate of 0, by which nothing can be divided
_MOST_PACKETS = 1e15  # in a buffer


@dataclass(frozen=True)
class Traffic:
    """Each array has an entry per link."""

    arrivals: Floats  # per unit of time, before any change
    buffer: Floats  # inf for no limit
    dummy: bool  # an empty link contends and sends all the same

    @classmethod
    def none(cls, links: int) -> Self:
        """Return the defaults, with the arrivals still unknown."""
        return cls(np.full(links, np.nan), np.full(links, np.inf), dummy=False)

    def updated(self, keys: CsmaKeys, roster: Roster) -> Self:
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


class HasTraffic:
    """As much of a network as the objectives for packets are built from."""

    traffic: Traffic


def arrivals_from(key: str, given: Any, default: Floats, roster: Roster) -> Floats:
    """Return each link's rate of arrivals under this key."""
    arrivals = roster.values(key, given, default)
    valid = (arrivals == 0) | ((arrivals >= 1e-12) & (arrivals <= 1e12))
    roster.require(key, arrivals, valid, "give packets per unit of time: 0, or 1e-12 to 1e12")
    return arrivals


def traffic_of(network: object, objective: str) -> Traffic:
    """Return a network's traffic, which the objective of this name cannot do without."""
    if not isinstance(network, HasTraffic):
        raise bad_value("objective.kind", objective, "it needs packets; give network.arrivals")
    return network.traffic
