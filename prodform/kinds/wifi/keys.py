"""The keys that put links under 802.11."""

from typing import Literal

from prodform.keys.sections import ChangeKeys, PerAgent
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


ADJUSTABLE = WifiKeys.keys_beyond(ConflictKeys) | {"channel_spacing"}  # once it is built
