"""Each link's rate and settings, and the r that they come to.

A link's ρ = e^r is the length of its exchange over its mean back-off, which is half of its window.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import listing
from prodform.keys.values import Roster
from prodform.kinds.wifi.standard import AIFS, LARGEST_PAYLOAD, SLOT, Exchange, exchanges

WINDOWS = 2 ** np.arange(1, 16) - 1  # those that hostapd 2.10 takes, by its `valid_cw`
WIDEST = 2.0**20  # slots, for a window that need not be legal; a back-off then lasts seconds
LONGEST_BURST = 100.0  # ms
_FASTEST = 10_000  # Mb/s
OF_RADIOS = "phy_rate", "payload", "cwmin", "cwmax", "burst"
_TOP_RATES = {20: 65.0, 40: 135.0, 80: 292.5, 160: 585.0}  # Mb/s of MCS 7 on one stream, by width


def top_rate(width: Floats) -> Floats:
    """Return the default `phy_rate` of radios of these widths."""
    return np.array([_TOP_RATES[each] for each in width.astype(int).tolist()])


@dataclass(frozen=True)
class Radios:
    """The settings of the links' radios.

    Each array has an entry per link. The names and units are those of the scenario's keys.
    """

    phy_rate: Floats
    payload: Floats
    cwmin: Floats
    cwmax: Floats
    burst: Floats
    widest_window: Floats | float = np.nan  # nan where it is not given
    # These two are no keys. They are 0 for a link with no band, which is no real radio.
    cipher: Floats | float = 0.0  # bytes that encryption adds to a frame
    beacons: Floats | float = 0.0  # the share of its time that its own and its neighbours' take

    @classmethod
    def by_default(cls, width: Floats) -> Self:
        """Return radios at the top rate of one stream, with hostapd's default settings."""
        return cls(top_rate(width), *(np.full(len(width), v, float) for v in (1500, 15, 63, 0)))

    def updated(self, given: dict[str, Any], roster: Roster) -> Self:
        """Return the radios with the per-link values under these keys, and refuse illegal ones."""
        values = {
            key: roster.values(f"network.{key}", value, np.nan_to_num(getattr(self, key)))
            for key, value in given.items()
        }
        radios = replace(self, **values)
        if "widest_window" in given:
            limit = values["widest_window"]
            valid = np.isin(limit, WINDOWS[WINDOWS >= 63]) | (limit == 0)
            roster.require(
                "network.widest_window",
                limit,
                valid,
                f"give one less than a power of two, from 63 to {WINDOWS[-1]}",
            )
            radios = replace(radios, widest_window=np.where(limit > 0, limit, np.nan))
        if "cwmax" not in given and (low := radios.cwmax < radios.cwmin).any():
            names = listing(roster.named(low))
            roster.account.note(Caution(f"raised cwmax to cwmin for {names}, as hostapd needs"))
            radios = replace(radios, cwmax=np.maximum(radios.cwmin, radios.cwmax))
        for key, valid, remedy in radios._rules():
            roster.require(f"network.{key}", getattr(radios, key), valid, remedy)
        return radios

    def _rules(self) -> list[tuple[str, Flags, str]]:
        window = f"give one less than a power of two, such as 15 or 127, up to {WINDOWS[-1]}"
        whole_bytes = np.isin(self.payload, np.arange(1, LARGEST_PAYLOAD + 1))
        in_tenths = np.abs(self.burst - self.burst.round(1)) < 1e-9
        return [
            (
                "phy_rate",
                (self.phy_rate >= 1) & (self.phy_rate <= _FASTEST),
                f"give Mb/s, from 1 to {_FASTEST:,}",
            ),
            ("payload", whole_bytes, f"give whole bytes, from 1 to {LARGEST_PAYLOAD:,}"),
            ("cwmin", np.isin(self.cwmin, WINDOWS), window),
            ("cwmax", np.isin(self.cwmax, WINDOWS), window),
            ("cwmax", self.cwmax >= self.cwmin, "give at least cwmin"),
            ("cwmax", ~(self.cwmax > self.widest_window), "give at most widest_window"),
            (
                "burst",
                in_tenths & (self.burst >= 0) & (self.burst <= LONGEST_BURST),
                f"give ms in steps of 0.1, from 0 to {LONGEST_BURST:g}",
            ),
        ]

    def arrays(self) -> dict[str, Floats]:
        """Return the rate, the payload and the settings, by their keys."""
        return {key: getattr(self, key) for key in OF_RADIOS}

    def of(self, links: Ints) -> Self:
        """Return the radios of these links alone."""
        fields = {key: getattr(self, key) for key in self.__dataclass_fields__}
        return type(self)(**{key: v[links] if np.ndim(v) else v for key, v in fields.items()})

    @property
    def frame(self) -> Floats:
        """The bytes of a frame's body."""
        return self.payload + self.cipher

    @cached_property
    def exchanges(self) -> Ints:
        """Each link's usual exchange and the one after a collision, as `Exchange` rows."""
        # One number for each sort of link, since sorting rows takes far longer.
        rate_number = np.unique(self.phy_rate, return_inverse=True)[1]
        sort = (rate_number * 4096 + self.frame) * 4096 + (10 * self.burst).round()
        _, examples, which = np.unique(sort, return_index=True, return_inverse=True)
        frame = self.frame
        table = [
            exchanges(float(self.phy_rate[link]), int(frame[link]), float(self.burst[link]))
            for link in examples
        ]
        return np.array(table, np.int64)[which]

    def _usual(self, field: str) -> Ints:
        return self.exchanges[:, 0, Exchange._fields.index(field)]

    @property
    def holding(self) -> Ints:
        """The µs for which an exchange takes up the air, with the space that must follow it."""
        return self._usual("end") + AIFS

    @property
    def efficiency(self) -> Floats:
        """The goodput, in Mb/s, of a link that had all the airtime that beacons leave."""
        return self._usual("frames") * 8 * self.payload / self.holding * (1 - self.beacons)

    @property
    def widest(self) -> Floats:
        """The widest window of a link whose windows need not be legal."""
        return np.asarray(np.fmin(self.widest_window, WIDEST))

    def r_with(self, window: Floats | float) -> Floats:
        """Return the r that the links would have with this window, and their own bursts."""
        return np.log(self.holding / (window * SLOT / 2))

    def with_windows_for(self, r: Floats) -> Self:
        """Return the radios with just the windows that give this r, which need not be legal."""
        window = self.holding * np.exp(-np.clip(r, -30, 30)) / (SLOT / 2)
        window = np.clip(window, 1, self.widest).round(6)  # so that a legal one comes back whole
        growth = (self.cwmax + 1) / (self.cwmin + 1)
        return replace(
            self, cwmin=window, cwmax=np.fmin((window + 1) * growth - 1, self.widest_window)
        )
