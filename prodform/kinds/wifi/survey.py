"""What is known of some radios: who is in range of whom, their spectrum and their settings."""

import os
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from prodform.base.arrays import Array, Flags, Floats
from prodform.base.notes import Caution
from prodform.errors import InputError, listing, within
from prodform.keys.values import Roster
from prodform.kinds.csma.outputs import conflicts_by_name
from prodform.kinds.wifi.addresses import ADDRESSES, SSIDS, addresses_given
from prodform.kinds.wifi.columns import said_in
from prodform.kinds.wifi.keys import ADJUSTABLE, WifiKeys
from prodform.kinds.wifi.radios import OF_RADIOS, Radios, top_rate
from prodform.kinds.wifi.spectrum import BANDS, HIGHEST, WIDTHS, Spectrum
from prodform.kinds.wifi.spelling import Said
from prodform.kinds.wifi.standard import BEACON_INTERVAL, CCMP, beacon_length
from prodform.topology.account import Account
from prodform.topology.networks import ConflictGraph, adjacency_lists

_MOST_BEACONS = 0.8  # of the time. So many would overlap, which the sum does not allow for.


@dataclass(frozen=True)
class Survey:
    """Two links conflict if they are in range, and the spectrum that they occupy overlaps."""

    in_range: ConflictGraph
    spectrum: Spectrum
    radios: Radios
    addresses: list[list[str]]
    ssids: Floats  # how many beacons each sends
    foreign: Flags  # other people's, as a scan has shown
    floors: Array | None = None  # their names

    @classmethod
    def of(cls, in_range: ConflictGraph, spectrum: Spectrum) -> Self:
        """Return the survey of these links, with default settings."""
        count, attributes = len(in_range), in_range.attributes
        addresses = [text.split() for text in attributes.get(ADDRESSES, [""] * count)]
        ssids = np.array(attributes.get(SSIDS, np.ones(count)), float)
        radios = Radios.by_default(spectrum.width)
        return cls(in_range, spectrum, radios, addresses, ssids, np.zeros(count, bool))

    @property
    def channel(self) -> Floats:
        """Each link's primary channel; nan where it is unknown."""
        return self.spectrum.channel

    def updated(self, keys: WifiKeys, account: Account) -> Self:
        """Return the survey with what the keys say of spectrum, addresses and settings."""
        graph, given = self.in_range, keys.given()
        roster = Roster(graph.names, account, attributes=graph.attributes)
        account.use(*keys.columns_used(ADJUSTABLE, graph.attributes))
        spectrum = self._spectrum(keys, roster)
        _require_legal(spectrum, roster)

        has_default_rate = self.radios.phy_rate == top_rate(self.spectrum.width)
        rate = np.where(has_default_rate, top_rate(spectrum.width), self.radios.phy_rate)
        settings = {
            key: getattr(keys, key) for key in (*OF_RADIOS, "widest_window") if key in given
        }
        radios = replace(self.radios, phy_rate=rate).updated(settings, roster)
        survey = replace(self, spectrum=spectrum, radios=radios)
        if keys.bssid is None or keys.scans:
            return survey
        stated = addresses_given(keys.bssid, graph.names)
        addresses = [stated.get(n, own) for n, own in zip(graph.names, self.addresses, strict=True)]
        ssids = np.maximum(self.ssids, list(map(len, addresses)))
        return replace(survey, addresses=addresses, ssids=ssids)

    def _spectrum(self, keys: WifiKeys, roster: Roster) -> Spectrum:
        def stated(key: str, role: str, known: Floats) -> Floats:
            """Return a key's values, in which 0 stands for unknown."""
            value = getattr(keys, key)
            if value is not None and keys.columns.get(role):
                raise InputError(f"network: give only one of columns.{role} and {key}")
            if isinstance(value, str) and not os.path.isabs(value):
                with within(f"network.{key} = {value!r}"):
                    said = said_in(self.in_range.attributes, value, role, roster.names)
                values = said[Said._fields.index(role)]
                return np.where(np.isnan(values), known, values)
            values = roster.values(f"network.{key}", value, np.nan_to_num(known))
            return np.where(values > 0, values, np.nan)

        old = self.spectrum
        band, width = stated("band", "band", old.stated_band), stated("width", "width", old.width)
        roster.require(
            "network.band", band, np.isin(band, BANDS) | np.isnan(band), "give 2.4, 5 or 6"
        )
        roster.require("network.width", width, np.isin(width, WIDTHS), "give 20, 40, 80 or 160")
        spacing = keys.channel_spacing if "channel_spacing" in keys.given() else old.spacing
        moved = old.moved(stated("channel_of", "channel", old.channel))
        return replace(moved, stated_band=band, width=width, spacing=spacing)

    def conflicts(self) -> ConflictGraph:
        """Return who conflicts with whom, on these channels."""
        pairs = self.in_range.edges()
        first, neighbours = adjacency_lists(len(self.in_range), pairs[self.spectrum.overlap(pairs)])
        return replace(self.in_range, first=first, neighbours=neighbours)

    def with_overheads(self, conflicts: ConflictGraph) -> Self:
        """Return the survey in which each radio with a band encrypts, and waits for beacons."""
        band = self.spectrum.band
        if not (is_real := np.isfinite(band)).any():
            return self
        own = is_real * self.ssids * list(map(beacon_length, band.tolist())) / BEACON_INTERVAL
        heard = own + np.bincount(conflicts.tails(), own[conflicts.neighbours], len(own))
        beacons = np.minimum(heard, _MOST_BEACONS)
        return replace(
            self, radios=replace(self.radios, cipher=CCMP * is_real * 1.0, beacons=beacons)
        )

    def beyond_channels(self) -> dict[str, Any]:
        """Return the keys of [network] for any unusual bands, widths, limits and addresses."""
        spectrum, limit = self.spectrum, np.nan_to_num(self.radios.widest_window)
        settings: dict[str, Any] = {}
        if not np.array_equal(
            spectrum.band, Spectrum.of(self.channel, spectrum.spacing).band, equal_nan=True
        ):
            settings["band"] = np.nan_to_num(spectrum.band).tolist()
        if (spectrum.width > 20).any():
            settings["width"] = spectrum.width.tolist()
        if np.any(limit):
            settings["widest_window"] = np.asarray(limit).tolist()
        if several := {
            n: own for n, own in zip(self.in_range.names, self.addresses, strict=True) if own[1:]
        }:
            settings["bssid"] = several
        return settings

    def as_settings(self) -> dict[str, Any]:
        """Return inline keys of [network] that give this survey again."""
        graph = self.in_range
        settings: dict[str, Any] = {"nodes": graph.names, "edges": conflicts_by_name(graph)}
        for key, values in self.radios.arrays().items():
            settings[key] = values.tolist() if np.ptp(values) else float(values[0])
        if np.isfinite(self.channel).any():
            settings["channel_of"] = np.nan_to_num(self.channel).tolist()
        if self.spectrum.spacing is not None:
            settings["channel_spacing"] = self.spectrum.spacing
        return settings | self.beyond_channels()


def _require_legal(spectrum: Spectrum, roster: Roster) -> None:
    """Equipment writes 0 for a channel that it chooses by itself, so that counts as unknown."""
    channel, known = spectrum.channel, np.isfinite(spectrum.channel)
    valid = ~known | ((channel % 1 == 0) & (channel <= HIGHEST))
    remedy = f"give one channel number up to {HIGHEST}, and a row for each radio"
    roster.require("network: the channel of", channel, valid, remedy)
    for radio in np.flatnonzero(~spectrum.is_legal)[:1]:
        mark = {1: "+", -1: "-"}.get(int(spectrum.side[radio]), "")
        alike = ~spectrum.is_legal & (channel == channel[radio])
        remedy = "give its primary channel"
        if np.isnan(spectrum.stated_band[radio]):
            remedy += ", or its band if that is 6 GHz, or channel_spacing if these are mere numbers"
        raise InputError(
            f"network: {channel[radio]:g}{mark}, of {listing(roster.named(alike))}, is no "
            f"{spectrum.width[radio]:g} MHz channel at {spectrum.band[radio]:g} GHz; {remedy}"
        )
    if (too_wide := (spectrum.band == 2.4) & (spectrum.width > 40)).any():
        raise InputError(
            f"network: at 2.4 GHz, {listing(roster.named(too_wide))} can have 40 MHz at most"
        )
    if known.any() and not known.all():
        roster.account.note(
            Caution(
                f"there is no channel for {listing(roster.named(~known))}, which until a plan "
                "gives one is taken to overlap every other"
            )
        )
