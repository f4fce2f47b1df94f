"""CSMA links with queues, or one shard of them together with its ghosts."""

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.state import State
from prodform.kinds.csma import events_kernel
from prodform.kinds.csma.events import CsmaSimulator
from prodform.kinds.csma.starts import Starts
from prodform.kinds.packets import queues_kernel as kernel
from prodform.kinds.packets.network import ARRIVALS
from prodform.medium.protocol import Period, Physics
from prodform.messages.reading import Reading
from prodform.topology.partition import Part

_UNLIMITED = 2**62


class PacketSimulator(CsmaSimulator):
    """The simulator of ideal links that have queues of packets.

    A queue is only a count, so memory does not grow with it. `readings.py` names the measurements
    that this simulator adds.

    A restart changes who is sending, and leaves the queues as they are.
    """

    record = np.dtype([*events_kernel.LINK.descr, *kernel.FIELDS], align=True)
    advance = staticmethod(kernel.advance)

    def __init__(
        self, first: Ints, neighbours: Ints, part: Part, starts: Starts, physics: Physics,
        buffer: Floats, dummy: bool, state: State,
    ) -> None:  # fmt: skip
        super().__init__(first, neighbours, part, starts, physics, state)
        self._dummy = dummy
        self._links["buffer"], self._links["dummy"] = np.minimum(buffer, _UNLIMITED), dummy
        self._queue = state.get("queue", np.zeros(len(buffer), np.int64))
        self._carrying = state.get("carrying", np.zeros(len(buffer), bool))  # and not a dummy

    def _may_send(self) -> Flags | bool:
        return self._dummy or self._queue > 0

    def _draw_first_attempts(self, period: Period, r: Floats) -> None:
        super()._draw_first_attempts(period, r)
        links, now = self._links, self._physics.at(period.start)
        if period.restart is not None:
            self._carrying = (self._remaining > 0) & (self._queue > 0)
        with np.errstate(divide="ignore"):
            links["arrival_gap"] = self._clock / now.inflows[ARRIVALS]
        links["queue"] = self._queue
        links["departure"] = np.where(self._carrying, links["end"], kernel.NO_DEPARTURE)
        for name in ("since", *kernel.SUMS):
            links[name] = 0
        kernel.open_queues(links)

    def close(self) -> tuple[Reading, int]:
        """Return the period's reading, with the measurements of the queues."""
        reading, transitions = super().close()
        kernel.close_queues(self._links, self._length)
        self._queue = self._links["queue"].copy()
        self._carrying = self._links["departure"] != kernel.NO_DEPARTURE

        links, per_time = self._links[self._own], self._clock / self._length
        offered, served = links["arrived"], links["starts"]
        if not self._dummy:  # a silent link is served only while it has packets
            offered, served = offered - links["found_empty"], links["departed"]
        measurements = {
            "queue": links["area"] / self._length,
            "throughput": links["departed"] * per_time,
            "empty": links["empty"] / self._length,
            "arrived": links["arrived"] * per_time,
            "drops": links["dropped"] * per_time,
            "offered": offered * per_time,
            "served": served * per_time,
        }
        return reading._replace(measurements=measurements), transitions

    def state(self) -> State:
        """Return what carries over into the next period."""
        own = self._own
        return super().state() | {"queue": self._queue[own], "carrying": self._carrying[own]}
