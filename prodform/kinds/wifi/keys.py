"""The keys that put links under 802.11."""

from typing import Annotated, Any, Literal

from pydantic import Field

from prodform.keys.sections import ChangeKeys, LiveKeys, Mark, NoKeyword, Pair, PerAgent, Whole
from prodform.kinds.csma.keys import ConflictKeys
from prodform.kinds.wifi.rows import radios_in
from prodform.topology.geometry import Positions


class WifiKeys(ConflictKeys):
    """Each radio's rate and settings, and its channel."""

    without = {"mean_holding", "holding"}
    column_roles = (*ConflictKeys.column_roles, "band", "width")
    mac: Literal["802.11"] | None = None  # None only for links that were built under it
    phy_rate: PerAgent = None
    payload: PerAgent = None
    cwmin: PerAgent = None
    cwmax: PerAgent = None
    burst: PerAgent = None
    widest_window: PerAgent = None
    channel_of: PerAgent = None
    band: PerAgent = None
    width: PerAgent = None
    bssid: Any = None
    scans: Annotated[str | None, Mark.PATH] = None

    def nodes_in(self, rows: Positions) -> Positions:
        """Return the radios of a survey."""
        return radios_in(rows, self.columns, self.radius or 0)


class WifiChanges(ChangeKeys):
    """A radio's settings say how long it sends."""

    without = {"mean_holding"}
    load: PerAgent = None  # Mb/s on offer to each access point


class WifiLiveKeys(LiveKeys):
    """The stations of each access point, in ns-3."""

    stations: NoKeyword[Annotated[Whole, Field(ge=1, le=32)]] = 3
    station_distance: Annotated[list[Annotated[float, Field(ge=0.1, le=1000)]], Pair] = [2, 13]
    uplink: Annotated[float, Field(ge=0, le=100)] = 0


ADJUSTABLE = WifiKeys.keys_beyond(ConflictKeys) - {"scans"} | {"channel_spacing"}  # once built
