"""What is known of some access points: who is in range of whom, their channels and their radios."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from prodform.base.arrays import Array, Floats
from prodform.base.notes import Caution
from prodform.errors import InputError, listing
from prodform.keys.values import Roster
from prodform.kinds.csma.outputs import conflicts_by_name
from prodform.kinds.wifi.keys import ADJUSTABLE, OF_RADIOS, WifiKeys
from prodform.kinds.wifi.overlap import HIGHEST, overlap
from prodform.kinds.wifi.radios import Radios
from prodform.topology.account import Account
from prodform.topology.networks import ConflictGraph, adjacency_lists


@dataclass(frozen=True)
class Survey:
    """Two links conflict if they are in range, and their channels overlap."""

    in_range: ConflictGraph
    channel: Floats  # nan where it is unknown
    spacing: float | None  # see `overlap`
    radios: Radios
    floors: Array | None = None  # their names, for drawing

    @classmethod
    def of(cls, in_range: ConflictGraph, channel: Floats | None, spacing: float | None) -> Self:
        """Return the survey of these links, with default radios."""
        count = len(in_range)
        channel = np.full(count, np.nan) if channel is None else channel
        return cls(in_range, channel, spacing, Radios.by_default(count))

    def updated(self, keys: WifiKeys, account: Account) -> Self:
        """Return the survey with what the keys say of channels and radios."""
        graph, given = self.in_range, keys.given()
        roster = Roster(graph.names, account, attributes=graph.attributes)
        account.use(*keys.columns_used(ADJUSTABLE, graph.attributes))
        channel = self.channel
        if keys.channel_of is not None:
            if keys.columns.get("channel"):
                raise InputError("network: give only one of columns.channel and channel_of")
            channel = roster.values("network.channel_of", keys.channel_of, np.nan_to_num(channel))
        return replace(
            self,
            channel=_checked(channel, roster),
            spacing=keys.channel_spacing if "channel_spacing" in given else self.spacing,
            radios=self.radios.updated(
                {key: getattr(keys, key) for key in OF_RADIOS if key in given}, roster
            ),
        )

    def conflicts(self) -> ConflictGraph:
        """Return who conflicts with whom, on these channels."""
        pairs = self.in_range.edges()
        overlapping = overlap(self.channel[pairs[:, 0]], self.channel[pairs[:, 1]], self.spacing)
        first, neighbours = adjacency_lists(len(self.in_range), pairs[overlapping])
        return replace(self.in_range, first=first, neighbours=neighbours)

    def as_settings(self) -> dict[str, Any]:
        """Return inline keys of [network] that give this survey again."""
        graph = self.in_range
        settings: dict[str, Any] = {"nodes": graph.names, "edges": conflicts_by_name(graph)}
        for key, values in self.radios.arrays().items():
            settings[key] = values.tolist() if np.ptp(values) else float(values[0])
        if np.isfinite(self.channel).any():
            settings["channel_of"] = np.nan_to_num(self.channel).tolist()
        if self.spacing is not None:
            settings["channel_spacing"] = self.spacing
        return settings


def _checked(channel: Floats, roster: Roster) -> Floats:
    """Equipment writes 0 for a channel that it chooses by itself, so that counts as unknown."""
    known = channel > 0
    valid = ~known | ((channel % 1 == 0) & (channel <= HIGHEST))
    remedy = f"give one channel number up to {HIGHEST}, and a row for each radio"
    roster.require("network: the channel of", channel, valid, remedy)
    if known.any() and not known.all():
        roster.account.note(
            Caution(
                f"there is no channel for {listing(roster.named(~known))}, which until a plan "
                "gives one is taken to overlap every other"
            )
        )
    return np.where(known, channel, np.nan)
