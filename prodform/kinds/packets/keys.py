"""The keys that give ideal links packets."""

from typing import Annotated, Literal

from prodform.keys.sections import ChangeKeys, PerAgent, Unit
from prodform.kinds.csma.keys import CsmaKeys


class PacketKeys(CsmaKeys):
    """Each link's stream of packets, its room for them, and what it does when it has none."""

    arrivals: Annotated[PerAgent, Unit("packets per link and unit of time")] = None
    buffer: PerAgent = None
    when_empty: Literal["silent", "dummy"] | None = None


class PacketChanges(ChangeKeys):
    """The packets per unit of time, for each link."""

    arrivals: PerAgent = None


OF_PACKETS = PacketKeys.keys_beyond(CsmaKeys)
