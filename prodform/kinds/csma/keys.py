"""The keys of [network] for the kind `csma`."""

from typing import Annotated, Literal

from pydantic import Field

from prodform.keys.graphs import GraphKeys
from prodform.keys.sections import Count, NoKeyword, PerAgent, Positive, Whole

_MOST_CHANNELS = 64
OF_RADIOS = "phy_rate", "payload", "cwmin", "cwmax", "burst"
ONLY_WITH_MAC = (*OF_RADIOS, "channel_of")
ONLY_WITHOUT_MAC = "mean_holding", "holding", "channels", "slot"
ADJUSTABLE = {"mac", "channels", "slot", "channel_spacing", *ONLY_WITH_MAC}  # once it is built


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
