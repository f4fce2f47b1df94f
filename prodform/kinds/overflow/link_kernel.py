"""Each link as if it stood alone, with calls that need more room than they take."""

from prodform.base.arrays import Floats, Ints
from prodform.base.jit import kernel
from prodform.kinds.loss.reach import most_busy


@kernel
def chances_of_room(
    first: Ints, sizes: Ints, needs: Ints, capacity: Ints, loads: Floats, q: Floats, room: Floats
) -> None:
    """Put into `room` the chance that each stream of calls finds the room it needs on its link.

    Link l has the streams first[l]:first[l + 1]. The recursion is Kaufman's and Roberts's, in which
    a stream adds only to the states that admit it. For calls of one size that is exact.
    """
    for link in range(len(capacity)):
        streams = range(first[link], first[link + 1])
        largest, mean = 1, 0.0
        for stream in streams:
            largest = max(largest, sizes[stream])
            mean += sizes[stream] * loads[stream]
        top = int(min(capacity[link], most_busy(mean, largest)))
        q[0] = total = 1.0
        for busy in range(1, top + 1):
            q[busy] = 0
            for stream in streams:
                before = busy - sizes[stream]
                if before >= 0 and capacity[link] - before >= needs[stream]:
                    q[busy] += sizes[stream] * loads[stream] * q[before] / busy
            total += q[busy]
            if total > 1e100:
                for earlier in range(busy + 1):
                    q[earlier] /= total
                total = 1.0
        for stream in streams:
            room[stream] = q[: max(min(top, capacity[link] - needs[stream]) + 1, 0)].sum() / total
