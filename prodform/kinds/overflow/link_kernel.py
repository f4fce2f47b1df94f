"""Each link as if it stood alone, with calls that may be peaky or need more than they take."""

from typing import NamedTuple

from prodform.base.arrays import Floats, Ints
from prodform.base.jit import kernel
from prodform.kinds.loss.reach import most_busy

_HUGE = 1e100


class Streams(NamedTuple):
    """Link l has the streams first[l]:first[l + 1]."""

    first: Ints
    sizes: Ints
    needs: Ints


@kernel
def shares_carried(
    streams: Streams, capacity: Ints, loads: Floats, peakedness: Floats, table: Floats, room: Floats
) -> None:
    """Put into `room` the share of each stream's load that its link would carry.

    The recursion is Delbrouck's: a stream of peakedness z and n calls has arrivals at the rate
    (load + (z − 1) n) / z. At z = 1 that is Kaufman's and Roberts's. A stream adds only to the
    states that admit it. Row 0 of `table` takes the weight of each number of busy circuits, and a
    further row that weight times one stream's calls per unit of its load.
    """
    for link in range(len(capacity)):
        begin, count = streams.first[link], streams.first[link + 1] - streams.first[link]
        largest, mean = 1.0, 0.0
        for stream in range(begin, begin + count):
            largest = max(largest, streams.sizes[stream] * peakedness[stream])
            mean += streams.sizes[stream] * loads[stream]
        top = int(min(capacity[link], most_busy(mean, largest), table.shape[1] - 1))
        table[: count + 1, 0] = 0
        table[0, 0] = total = 1.0
        for busy in range(1, top + 1):
            table[0, busy] = 0
            for row in range(1, count + 1):
                stream = begin + row - 1
                before, z, calls = busy - streams.sizes[stream], peakedness[stream], 0.0
                if before >= 0 and capacity[link] - before >= streams.needs[stream]:
                    calls = (table[0, before] + (z - 1) * table[row, before]) / z
                table[row, busy] = calls
                table[0, busy] += streams.sizes[stream] * loads[stream] * calls / busy
            total += table[0, busy]
            if total > _HUGE:
                for row in range(count + 1):
                    for earlier in range(busy + 1):
                        table[row, earlier] /= total
                total = 1.0
        for row in range(1, count + 1):
            stream = begin + row - 1
            carried = 0.0
            for busy in range(min(top, capacity[link] - streams.needs[stream]) + 1):
                carried += table[0, busy] + (peakedness[stream] - 1) * table[row, busy]
            room[stream] = carried / (peakedness[stream] * total)
