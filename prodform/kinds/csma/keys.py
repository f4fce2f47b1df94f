"""The keys of [network] for the kind `csma`."""

import os
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from prodform.errors import InputError, bad_value
from prodform.keys.graphs import GraphKeys
from prodform.keys.sections import ChangeKeys, Count, Mark, NoKeyword, PerAgent, Positive, Whole
from prodform.topology.account import Used
from prodform.topology.attributes import Attributes

_MOST_CHANNELS = 64
OF_RADIOS = "phy_rate", "payload", "cwmin", "cwmax", "burst"
ONLY_WITH_MAC = (*OF_RADIOS, "channel_of")
ONLY_WITHOUT_MAC = "mean_holding", "holding", "channels", "slot"
OF_PACKETS = "arrivals", "buffer", "when_empty"
# These may still be set once the network is built.
ADJUSTABLE = {"mac", "channels", "slot", "channel_spacing", *ONLY_WITH_MAC, *OF_PACKETS}


class CsmaKeys(GraphKeys):
    """With `hops` the graph says who hears whom, and each of its edges is an agent."""

    hops: NoKeyword[Count | None] = None
    channel_spacing: Positive = 1
    channels: Annotated[Whole, Field(ge=1, le=_MOST_CHANNELS)] = 1
    slot: Positive | None = None

    mac: Literal["802.11"] | None = None
    phy_rate: PerAgent = None
    payload: PerAgent = None
    cwmin: PerAgent = None
    cwmax: PerAgent = None
    burst: PerAgent = None
    channel_of: PerAgent = None

    arrivals: PerAgent = None
    buffer: PerAgent = None
    when_empty: Literal["silent", "dummy"] | None = None

    def require_only_one_sort(self, has_mac: bool = False, has_packets: bool = False) -> None:
        """Refuse the keys of another sort of links than these keys, or the flags, ask for."""
        has_mac, has_packets = has_mac or bool(self.mac), has_packets or self.arrivals is not None
        if has_mac and has_packets:
            raise InputError(
                'network: links under mac = "802.11" are saturated, so have no arrivals'
            )
        for key in self.given():
            remedy = ""
            if has_mac and key in ONLY_WITHOUT_MAC:
                remedy = 'mac = "802.11" takes this from the standard and the settings; remove it'
            elif not has_mac and key in ONLY_WITH_MAC:
                remedy = 'this needs mac = "802.11"'
            elif not has_packets and key in OF_PACKETS:
                remedy = "this needs network.arrivals"
            if remedy:
                raise bad_value(f"network.{key}", getattr(self, key), remedy)

    def columns_used(self, keys: tuple[str, ...], attributes: Attributes) -> Iterator[str]:
        """Yield an entry of the account for each column that one of these per-link keys names."""
        for key in set(keys).intersection(self.marked(Mark.PER_AGENT)):
            if isinstance(column := getattr(self, key), str) and not os.path.isabs(column):
                yield Used.of(attributes.item(column))


class CsmaChanges(ChangeKeys):
    """The packets per unit of time, for each link."""

    arrivals: PerAgent = None
