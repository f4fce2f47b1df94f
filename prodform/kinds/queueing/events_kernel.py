"""An exact queueing network. Each station's next event waits in a tournament tree.

All times are exponential, so a station's wait may be drawn afresh whenever its rate changes.
"""

from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Array, Floats, Ints, Word
from prodform.base.jit import inline, kernel
from prodform.medium.streams import draw, gap_ticks, uniform
from prodform.medium.tournament import Tree, schedule

STATION = np.dtype(
    [
        ("key", np.uint64),
        ("service", np.float64),  # of one server, per tick
        ("arrivals", np.float64),  # from outside, per tick
        ("servers", np.int64),
        ("count", np.int64),  # customers, waiting or in service
        ("area", np.float64),  # their ticks, if the count stays as it is until the period's end
        ("served", np.int64),
    ],
    align=True,
)
_ONE = np.uint64(1)


class Moves(NamedTuple):
    """A ragged array of where customers go on to, with the running sum of the chances."""

    first: Array
    onward: Array
    cumulative: Floats


@inline
def _rate(own: Word) -> float:
    return float(min(own.count, own.servers) * own.service + own.arrivals)


@kernel
def open_period(stations: Array, keys: Array, epoch: int, instants: Ints) -> None:
    for i in range(len(stations)):
        stations[i].key = draw(keys[i], epoch)
        instants[i] = gap_ticks(draw(stations[i].key, 0), 1 / _rate(stations[i]))


@inline
def _next_station(moves: Moves, i: Word, level: float) -> int:
    """−1 for a customer who leaves."""
    low, high = np.uint64(moves.first[i]), np.uint64(moves.first[i + _ONE])
    end = high
    while low < high:
        middle = (low + high) >> _ONE
        low, high = (middle + _ONE, high) if moves.cumulative[middle] < level else (low, middle)
    return int(moves.onward[low]) if low < end else -1


@kernel
def advance(stations: Array, moves: Moves, events: Tree, horizon: int, length: int) -> int:
    """Run to `horizon`. Returns the number of events."""
    done = 0
    while True:
        now = events.when[1]
        if now >= horizon:
            return done
        i, left, done = np.uint64(events.who[1]), float(length - now), done + 1
        own = stations[i]
        bits, rate = draw(own.key, now), _rate(own)
        level, j = uniform(bits >> np.uint64(32)) * rate - own.arrivals, np.int64(i)
        if level > 0:  # a service ends, and else a customer comes from outside
            own.count -= 1
            own.area -= left
            own.served += 1
            j = np.int64(_next_station(moves, i, level / (rate - own.arrivals)))
        if j >= 0:
            other = stations[j]
            other.count += 1
            other.area += left
            if other.count <= other.servers and j != np.int64(i):
                schedule(events, j, now + gap_ticks(draw(other.key, now), 1 / _rate(other)))
        schedule(events, i, now + gap_ticks(bits, 1 / _rate(own)))
