"""What a link measures of its packets, and what a result makes of that.

queue: the mean number of packets that it holds, with the one being sent.
throughput, arrived, drops: packets per unit of time.
empty: the share of the time in which it holds none.
served, offered: transmissions and arrivals per unit of time, counted over all the time if it sends
    dummies, and otherwise only while it has packets.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from prodform.agents.findings import Measured
from prodform.base.arrays import Flags, Floats
from prodform.problem.outputs import StageMeans

WORKING = "empty", "arrived", "drops", "offered", "served"
_SURELY = 2.0  # standard errors
_LEAST_GROWTH = 1e-9  # per arrival; below this growth is rounding


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.nan)


def growing(measured: Mapping[str, Measured], buffer: Floats) -> Flags:
    """Return the queues that grow without end, as far as this measurement can tell.

    A link could serve more for as long as it stood empty. Its queue is unstable if it gained more
    packets than that would have taken away.
    """
    arrived, throughput, empty = (
        measured[name].mean for name in ("arrived", "throughput", "empty")
    )
    growth = arrived - throughput
    return np.asarray(np.isinf(buffer) & (growth > arrived * (empty + _LEAST_GROWTH)))


def growing_through(stages: Sequence[StageMeans], buffer: Floats) -> tuple[Flags, Flags]:
    """Return the queues that grow in the last stage, and those for which it is too short to tell.

    The test is that of `growing`. Where chance could explain its outcome, it takes in the time
    before the last change too, and then that before earlier ones.
    """
    gained, variance = np.zeros((2, len(buffer)))
    in_doubt, looked_back = np.isinf(buffer), np.zeros(len(buffer), bool)
    for stage in reversed(stages):
        measured, time = stage.reading.measurements, (stage.end - stage.start) * in_doubt
        arrived, throughput = measured["arrived"], measured["throughput"]
        gained += time * (arrived * (1 - measured["empty"] - _LEAST_GROWTH) - throughput)
        variance += time * (arrived + throughput)
        if stage.follows_a_change:
            in_doubt = in_doubt & (gained**2 < _SURELY**2 * variance)
            looked_back |= in_doubt
    return gained > 0, looked_back


def packet_columns(measured: Mapping[str, Measured], unstable: Flags) -> dict[str, Floats]:
    """Return the delay by Little's law, and the share of arrivals that are dropped.

    The interval for the delay takes the errors of queue and throughput as independent. Where few
    are dropped the two rise together, so it is on the safe side.
    """
    queue, throughput = measured["queue"], measured["throughput"]
    delay = np.where(unstable, np.nan, _ratio(queue.mean, throughput.mean))
    doubt = np.hypot(_ratio(queue.ci95, queue.mean), _ratio(throughput.ci95, throughput.mean))
    return {
        "queue_ci95": np.where(unstable, np.nan, queue.ci95),
        "delay": delay,
        "delay_ci95": delay * doubt,
        "dropped": _ratio(measured["drops"].mean, measured["arrived"].mean),
    }
