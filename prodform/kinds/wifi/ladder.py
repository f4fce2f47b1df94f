"""The legal settings that a plan chooses from, in the order of their r.

Windows give factors of two, and bursts from half of the longest up fill the gaps between them.
Shorter bursts would only repeat those steps, with more overhead and more collisions, so they come
only at the widest window. Their steps grow as they shrink to one frame.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from prodform.agents.adjustments.rounding import Rounding
from prodform.base.arrays import Flags, Floats, Ints
from prodform.kinds.wifi.radios import WINDOWS, Radios
from prodform.kinds.wifi.standard import AIFS, CLOSING, SLOT, Exchange, exchanges, txop_limit

NARROWEST = 15  # slots; the least that ETSI EN 301 893 allows for best effort
KEPT_BY_ALL = 4.0  # ms; ath9k ends its aggregates there, whatever the burst
LEGAL_BURST = 6.0  # ms; the most that ETSI allows
USUAL_WIDEST = 1023  # slots; ath9k cuts a wider window to this, and says nothing
WIDEST_FOR_ALL = 255  # slots; mt7603 keeps a window in eight bits
_GROWTH = 4  # from cwmin + 1 to cwmax + 1, as in hostapd's defaults
_MARGIN = 64  # µs; twice the step in which a driver keeps a burst
_NEAR_ENOUGH = 0.04  # in r, for a usual window to be taken before a wider one that is nearer
_AS_GOOD = 0.015  # in r; a rung that is this near to another serves no other purpose


class Rung(NamedTuple):
    """One legal choice of windows and a burst."""

    r: float
    cwmin: float
    cwmax: float
    burst: float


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
    phy_rate: float, frame: int, longest_burst: float, widest: int, by_goodput: bool
) -> list[Rung]:
    """Return the rungs for one sort of link. Where two pairs serve, the one with less delay does.

    That is the one with the narrower window and the shorter burst. `by_goodput`, r goes by the
    frames of a burst, and not by its length, of which a short burst wastes more.
    """
    bursts = _bursts(phy_rate, frame, longest_burst)
    longest = bursts[-1][1]
    ladder: list[Rung] = []
    frames_per_slot = math.inf  # of back-off; goodput goes with it, so it must fall as r does
    for window in WINDOWS[(WINDOWS >= NARROWEST) & (widest >= WINDOWS)].tolist():
        for burst, exchange in reversed(bursts):
            length: float = exchange.end + AIFS
            if by_goodput:
                length = exchange.frames * (longest.end + AIFS) / longest.frames
            r = math.log(length / (window * SLOT / 2))
            beats_next_window = exchange.frames / window > longest.frames / (2 * window + 1)
            is_long = beats_next_window or window == widest
            is_new = not ladder or r < ladder[-1].r - _AS_GOOD
            if is_long and is_new and exchange.frames / window < frames_per_slot:
                ladder.append(Rung(r, window, min(_GROWTH * (window + 1) - 1, widest), burst))
                frames_per_slot = exchange.frames / window
    return ladder[::-1]


def _gap_around(r: float, ladder: list[Rung]) -> float:
    above = min((rung.r for rung in ladder if rung.r > r), default=math.inf)
    return above - max((rung.r for rung in ladder if rung.r < r), default=-math.inf)


def _without_a_limit(
    phy_rate: float, frame: int, longest_burst: float, by_goodput: bool
) -> list[Rung]:
    """Return the usual rungs, with wider windows only in their gaps and below them."""
    usual = rungs(phy_rate, frame, longest_burst, USUAL_WIDEST, by_goodput)
    wider = (
        rung
        for rung in rungs(phy_rate, frame, longest_burst, int(WINDOWS[-1]), by_goodput)
        if rung.cwmin > USUAL_WIDEST
        if all(abs(rung.r - other.r) > _AS_GOOD for other in usual)
        if _gap_around(rung.r, usual) > 2 * _NEAR_ENOUGH
    )
    return sorted([*usual, *wider])


def _boundary(lower: Rung, upper: Rung, has_a_limit: bool) -> float:
    """Return the r at which a link goes from one rung to the next."""
    middle = (lower.r + upper.r) / 2
    if has_a_limit or (lower.cwmin > USUAL_WIDEST) == (upper.cwmin > USUAL_WIDEST):
        return middle
    if lower.cwmin > USUAL_WIDEST:
        return min(middle, upper.r - _NEAR_ENOUGH)
    return max(middle, lower.r + _NEAR_ENOUGH)


def _widest_step(phy_rate: float, frame: int, longest_burst: float) -> float:
    """Return the widest gap in r between the rungs of long bursts."""
    ladder = rungs(phy_rate, frame, longest_burst, int(WINDOWS[-1]), by_goodput=False)
    usual = [rung.r for rung in ladder if 63 <= rung.cwmin <= USUAL_WIDEST]
    return float(np.diff(usual).max())


@dataclass(frozen=True)
class Ladders:
    """The rungs of each link that is to be planned. A table has a row for each sort of link."""

    rounding: Rounding  # which has the table of r, and each link's row
    cwmin: Floats
    cwmax: Floats
    burst: Floats
    widest_step: Floats  # for each link

    @classmethod
    def for_links(
        cls, radios: Radios, planned: Flags, longest_burst: float, by_goodput: bool
    ) -> Self:
        """Return the ladders of these radios."""
        limit = np.nan_to_num(radios.widest_window + 0 * radios.frame)
        sorts, row = np.unique(
            np.column_stack([radios.phy_rate, radios.frame, limit]), axis=0, return_inverse=True
        )
        ladders, steps = [], []
        for rate, frame, widest in sorts.tolist():
            sort = rate, int(frame), longest_burst
            ladders.append(
                rungs(*sort, int(widest), by_goodput)
                if widest
                else _without_a_limit(*sort, by_goodput)
            )
            steps.append(_widest_step(*sort))
        height = max(map(len, ladders))
        ladders = [ladder + ladder[-1:] * (height - len(ladder)) for ladder in ladders]
        boundaries = [
            [_boundary(lower, upper, bool(widest)) for lower, upper in pairwise(ladder)]
            for ladder, widest in zip(ladders, sorts[:, 2], strict=True)
        ]
        r, cwmin, cwmax, burst = np.array(ladders).transpose(2, 0, 1)
        rounding = Rounding(r.copy(), row.ravel(), planned, np.sort(boundaries))
        return cls(rounding, cwmin, cwmax, burst, np.array(steps)[row.ravel()])

    def of(self, links: Ints) -> Self:
        """Return the ladders of these links alone."""
        rounding = self.rounding
        some = replace(rounding, row=rounding.row[links], rounds=rounding.rounds[links])
        return replace(self, rounding=some, widest_step=self.widest_step[links])

    def radios_at(self, radios: Radios, r: Floats) -> Radios:
        """Return the radios with each planned link on the rung that its r stands for."""
        others, planned = radios.with_windows_for(r), self.rounding.rounds
        place = self.rounding.row, self.rounding.nearest(r)
        return replace(
            radios,
            cwmin=np.where(planned, self.cwmin[place], others.cwmin),
            cwmax=np.where(planned, self.cwmax[place], others.cwmax),
            burst=np.where(planned, self.burst[place], others.burst),
        )

    def at_the_top(self, radios: Radios) -> Radios:
        """Return the radios on their highest rungs, which have the longest bursts."""
        return self.radios_at(radios, self.ends()[1])

    def ends(self) -> tuple[Floats, Floats]:
        """Return the r of each link's lowest rung, and of its highest."""
        table, row = self.rounding.rungs, self.rounding.row
        return table[row, 0], table[row, -1]
