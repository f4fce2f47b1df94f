"""The legal settings that a plan chooses from, in the order of their r.

Windows give factors of two, and bursts from half of the longest up fill the gaps between them.
Shorter bursts would only repeat those steps, with more overhead and more collisions.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from prodform.agents.adjustments.rounding import Rounding
from prodform.base.arrays import Flags, Floats, Ints
from prodform.kinds.wifi.radios import WINDOWS, Radios
from prodform.kinds.wifi.standard import AIFS, CLOSING, SLOT, Exchange, exchanges, txop_limit

NARROWEST = 15  # slots; the least that ETSI EN 301 893 allows for best effort
KEPT_BY_ALL = 4.0  # ms; ath9k ends its aggregates there, whatever the burst
_GROWTH = 4  # from cwmin + 1 to cwmax + 1, as in hostapd's defaults
_MARGIN = 64  # µs; twice the step in which a driver keeps a burst
_AS_GOOD = 0.015  # in r; a rung that is this near to another serves no other purpose


class Rung(NamedTuple):
    """One legal pair of a window and a burst."""

    r: float
    cwmin: float
    burst: float


def cwmax_for(cwmin: Floats | float, widest: Floats | float) -> Floats:
    """Return the window to which collisions may double this one."""
    return np.asarray(np.minimum(_GROWTH * (cwmin + 1) - 1, widest))


def _bursts(phy_rate: float, payload: int, longest: float) -> list[tuple[float, Exchange]]:
    """Return one burst for each number of frames, in rising order.

    A burst that leaves too little time for a CF-End gives its sender a head start on all its
    neighbours, who wait until the limit. So a burst should leave a clear margin both for that and
    against one more frame. Then it also matters little how a driver rounds it.
    """
    by_frames: dict[int, list[tuple[float, Exchange]]] = {}
    for tenths in range(1, math.floor(10 * longest + 1e-9) + 1):
        exchange = exchanges(phy_rate, payload, tenths / 10)[0]
        by_frames.setdefault(exchange.frames, []).append((tenths / 10, exchange))

    frame = 8 * payload / phy_rate
    roomiest = CLOSING + min(max(frame - CLOSING, 0) / 2, _MARGIN)

    def risk(pair: tuple[float, Exchange]) -> tuple[bool, float]:
        burst, exchange = pair
        unrounded = exchange.unused + 1000 * burst - txop_limit(burst)
        return exchange.unused <= CLOSING, abs(unrounded - roomiest)

    best = [min(candidates, key=risk) for candidates in by_frames.values()]
    closed = [pair for pair in best if pair[1].unused > CLOSING]
    # Where frames are so short that they use up nearly all of a burst, the head start is slight.
    return closed if 2 * len(closed) > len(best) else best


@cache
def rungs(
    phy_rate: float, payload: int, longest_burst: float, widest: int = WINDOWS[-1]
) -> list[Rung]:
    """Return the rungs for one sort of link. Where two pairs serve, the one with less delay does.

    That is the one with the narrower window and the shorter burst.
    """
    bursts = _bursts(phy_rate, payload, longest_burst)
    most_frames = bursts[-1][1].frames
    ladder: list[Rung] = []
    frames_per_slot = math.inf  # of back-off; goodput goes with it, so it must fall as r does
    for window in WINDOWS[(WINDOWS >= NARROWEST) & (widest >= WINDOWS)].tolist():
        for burst, exchange in reversed(bursts):
            r = math.log((exchange.end + AIFS) / (window * SLOT / 2))
            beats_next_window = exchange.frames / window > most_frames / (2 * window + 1)
            is_long = beats_next_window or window == widest
            is_new = not ladder or r < ladder[-1].r - _AS_GOOD
            if is_long and is_new and exchange.frames / window < frames_per_slot:
                ladder.append(Rung(r, window, burst))
                frames_per_slot = exchange.frames / window
    return ladder[::-1]


@dataclass(frozen=True)
class Ladders:
    """The rungs of each link that is to be planned. A table has a row for each sort of link."""

    rounding: Rounding  # which has the table of r, and each link's row
    cwmin: Floats
    burst: Floats

    @classmethod
    def for_links(cls, radios: Radios, planned: Flags, longest_burst: float) -> Self:
        """Return the ladders of these radios."""
        pairs = np.column_stack([radios.phy_rate, radios.payload])
        sorts, row = np.unique(pairs, axis=0, return_inverse=True)
        ladders = [rungs(rate, int(payload), longest_burst) for rate, payload in sorts.tolist()]
        height = max(map(len, ladders))
        table = np.array([ladder + ladder[-1:] * (height - len(ladder)) for ladder in ladders])
        r, cwmin, burst = table.transpose(2, 0, 1)
        return cls(Rounding(r.copy(), row.ravel(), planned), cwmin, burst)

    def of(self, links: Ints) -> Self:
        """Return the ladders of these links alone."""
        rounding = self.rounding
        some = replace(rounding, row=rounding.row[links], rounds=rounding.rounds[links])
        return replace(self, rounding=some)

    def radios_at(self, radios: Radios, r: Floats) -> Radios:
        """Return the radios with each planned link on the rung that is nearest to its r."""
        others, planned = radios.with_windows_for(r), self.rounding.rounds
        place = self.rounding.row, self.rounding.nearest(r)
        cwmax = cwmax_for(self.cwmin[place], WINDOWS[-1])
        return replace(
            radios,
            cwmin=np.where(planned, self.cwmin[place], others.cwmin),
            cwmax=np.where(planned, cwmax, others.cwmax),
            burst=np.where(planned, self.burst[place], others.burst),
        )

    def at_the_top(self, radios: Radios) -> Radios:
        """Return the radios on their highest rungs, which have the longest bursts."""
        return self.radios_at(radios, self.ends()[1])

    def ends(self) -> tuple[Floats, Floats]:
        """Return the r of each link's lowest rung, and of its highest."""
        table, row = self.rounding.rungs, self.rounding.row
        return table[row, 0], table[row, -1]

    def widest_step(self) -> Floats:
        """Return the widest gap in r of each link's ladder, among its usual windows."""
        usual = (self.cwmin[:, 1:] >= 63) & (self.cwmin[:, :-1] <= 1023)
        gaps = np.where(usual, np.diff(self.rounding.rungs), 0)
        return np.asarray(gaps.max(axis=1)[self.rounding.row])
