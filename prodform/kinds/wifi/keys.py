"""The keys that put links under 802.11."""

from typing import Annotated, Literal

from pydantic import Field

from prodform.keys.sections import ChangeKeys, LiveKeys, NoKeyword, Pair, PerAgent, Whole
from prodform.kinds.csma.keys import ConflictKeys

OF_RADIOS = "phy_rate", "payload", "cwmin", "cwmax", "burst"


class WifiKeys(ConflictKeys):
    """Each radio's rate and settings, and its channel."""

    without = {"mean_holding", "holding"}
    mac: Literal["802.11"] | None = None  # None only for links that were built under it
    phy_rate: PerAgent = None
    payload: PerAgent = None
    cwmin: PerAgent = None
    cwmax: PerAgent = None
    burst: PerAgent = None
    channel_of: PerAgent = None


class WifiChanges(ChangeKeys):
    """A radio's settings say how long it sends."""

    without = {"mean_holding"}
    load: PerAgent = None  # Mb/s on offer to each access point


class WifiLiveKeys(LiveKeys):
    """The stations of each access point, in ns-3."""

    stations: NoKeyword[Annotated[Whole, Field(ge=1, le=32)]] = 3
    station_distance: Annotated[list[Annotated[float, Field(ge=0.1, le=1000)]], Pair] = [2, 13]
    uplink: Annotated[float, Field(ge=0, le=100)] = 0


ADJUSTABLE = WifiKeys.keys_beyond(ConflictKeys) | {"channel_spacing"}  # once it is built
