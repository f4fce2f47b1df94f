"""The part of the spectrum that each radio occupies: its band, its primary channel and its width.

The channels are those of IEEE Std 802.11-2020, annex E, and of 802.11ax for 6 GHz. Their numbers
are 5 MHz apart.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints

BANDS = 2.4, 5.0, 6.0  # GHz
WIDTHS = 20, 40, 80, 160  # MHz
HIGHEST = 233  # at 6 GHz
_MHZ_OF_CHANNEL_0 = {2.4: 2407, 5.0: 5000, 6.0: 5950}
_EXTENT = {2.4: (2401, 2495), 5.0: (5170, 5895), 6.0: (5945, 7125)}  # MHz
# Unbroken runs of 20 MHz channels. Wider channels divide each from its start.
_RUNS = (5.0, 36, 64), (5.0, 100, 144), (5.0, 149, 177), (6.0, 1, HIGHEST)
_RADAR = 52, 144  # the channels at 5 GHz that need DFS
_CHANNEL_14 = 15.4  # its centre, 2484 MHz, on the scale of the other numbers


def at_frequency(megahertz: float) -> tuple[float, float] | None:
    """Return the band and the channel number of a frequency, or None if it is in no band."""
    for band, (low, high) in _EXTENT.items():
        if low <= megahertz <= high:
            return band, 14 if megahertz == 2484 else (megahertz - _MHZ_OF_CHANNEL_0[band]) / 5
    return None


@dataclass(frozen=True)
class Spectrum:
    """An entry for each radio, which is nan where it is unknown."""

    channel: Floats  # the primary one
    stated_band: Floats
    width: Floats
    side: Floats  # +1 if the second 20 MHz are above the primary channel, −1 if below, or 0
    # If this is given, channels are mere numbers, which overlap if they are less than this apart.
    spacing: float | None = None

    @classmethod
    def of(cls, channel: Floats, spacing: float | None = None) -> Self:
        """Return radios of 20 MHz on these channels."""
        count = len(channel)
        return cls(channel, np.full(count, np.nan), np.full(count, 20.0), np.zeros(count), spacing)

    def __getitem__(self, radios: Ints | Flags) -> Self:
        arrays = self.channel, self.stated_band, self.width, self.side
        channel, stated_band, width, side = (array[radios] for array in arrays)
        return type(self)(channel, stated_band, width, side, self.spacing)

    def moved(self, channel: Floats) -> Self:
        """Return the radios on these channels. One that moves takes the usual side."""
        return replace(self, channel=channel, side=np.where(channel == self.channel, self.side, 0))

    @cached_property
    def band(self) -> Floats:
        """As stated, or else as the channel suggests. No number alone stands for 6 GHz."""
        if self.spacing is not None:
            return self.stated_band
        guess = np.select([self.channel <= 14, self.channel > 14], [2.4, 5.0], np.nan)
        return np.where(np.isnan(self.stated_band), guess, self.stated_band)

    @cached_property
    def lowest(self) -> Floats:
        """The lowest 20 MHz channel that each occupies; nan if its band has no such channel."""
        channel, count = self.channel, self.width / 20
        usual_side = np.where(channel < 7, 1, -1)  # as OpenWrt chooses at 2.4 GHz
        second = channel + 4 * np.where(self.side, self.side, usual_side) * (count == 2)
        fits = np.isin(channel, range(1, 14)) & np.isin(second, range(1, 14)) & (count <= 2)
        fits |= (channel == 14) & (count == 1)
        lowest = np.where((self.band == 2.4) & fits, np.minimum(channel, second), np.nan)
        for band, start, end in _RUNS:
            place = (channel - start) / 4
            first = start + 4 * count * np.floor(place / count)
            fits = (place >= 0) & (place % 1 == 0) & (first + 4 * (count - 1) <= end)
            fits &= (self.side == 0) | (count == 1) | ((self.side > 0) == (place % 2 == 0))
            lowest = np.where((self.band == band) & fits, first, lowest)
        return lowest

    @property
    def centre(self) -> Floats:
        """The number of the channel at the middle of what each occupies."""
        return np.asarray(self.lowest + (self.width - 20) / 10)

    @property
    def is_legal(self) -> Flags:
        """Whether its band has such a channel. An unknown one, or a mere number, passes."""
        return np.asarray(
            np.isfinite(self.lowest) | np.isnan(self.channel) | (self.spacing is not None)
        )

    @property
    def needs_dfs(self) -> Flags:
        """Whether it must listen for radar."""
        highest = self.lowest + (self.width - 20) / 5
        return np.asarray((self.band == 5) & (highest >= _RADAR[0]) & (self.lowest <= _RADAR[1]))

    @cached_property
    def edges(self) -> tuple[Floats, Floats]:
        """Where what each occupies begins and ends. An unknown channel takes all of its band."""
        if self.spacing is not None:
            apart = 1e6 * self.band if np.isfinite(self.band).all() else 0
            low = self.channel + apart
            high = low + self.spacing * (1 - 1e-9)
            return np.nan_to_num(low, nan=-np.inf), np.nan_to_num(high, nan=np.inf)
        low, high = np.full((2, len(self.channel)), [[-np.inf], [np.inf]])
        centre = np.where((self.band == 2.4) & (self.channel == 14), _CHANNEL_14, self.centre)
        for band, (bottom, top) in _EXTENT.items():
            middle = _MHZ_OF_CHANNEL_0[band] + 5 * centre
            half = self.width / 2 + (band == 2.4)  # 802.11b, and so each beacon there, takes 22 MHz
            low = np.where(self.band == band, np.nan_to_num(middle - half, nan=bottom), low)
            high = np.where(self.band == band, np.nan_to_num(middle + half, nan=top), high)
        return low, high

    def overlap(self, pairs: Ints) -> Flags:
        """Return whether the two radios of each row get in each other's way."""
        (low, high), (one, other) = self.edges, pairs.T
        return np.asarray((low[one] < high[other]) & (low[other] < high[one]))

    def overlaps(self, others: "Spectrum") -> Flags:
        """Return the same for each of these radios, by row, with each of the others."""
        (low, high), (their_low, their_high) = self.edges, others.edges
        return np.asarray((low[:, None] < their_high) & (their_low < high[:, None]))
