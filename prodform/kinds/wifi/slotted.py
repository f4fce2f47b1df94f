"""The slotted medium: saturated 802.11 senders, in some whole components of a graph."""

from collections.abc import Callable

import numpy as np

from prodform.base.arrays import Flags, Floats
from prodform.base.state import State
from prodform.kinds.csma.starts import Starts
from prodform.kinds.wifi import slotted_kernel as kernel
from prodform.kinds.wifi.radios import Radios
from prodform.kinds.wifi.standard import MICROSECOND
from prodform.medium.protocol import Period, Physics
from prodform.medium.streams import NEVER, stream_keys
from prodform.medium.tournament import tree_of
from prodform.messages.reading import Reading
from prodform.topology.partition import Part

_CARRIED_OVER = (*kernel.INSTANTS, "counter", "failures", "draws", "frames_per_tick")
_SUMS = "busy", "frames", "attempts", "collisions", "deliveries"


class SlottedSimulator:
    """Its readings add `goodput` in Mb/s, and attempts, collisions and deliveries per second.

    Instants count from the start of the period.
    """

    def __init__(
        self, graph: kernel.Components, part: Part, starts: Starts,
        radios_at: Callable[[Floats], Radios], physics: Physics, state: State,
    ) -> None:  # fmt: skip
        self._graph, self._starts = graph, starts
        self._radios_at, self._physics = radios_at, physics
        self._space = tree_of(np.zeros(np.diff(graph.begin).max(), np.int64))
        self._links = links = np.zeros(len(part.members), kernel.LINK)
        links["key"] = stream_keys(physics.seed, part.members)
        links["ready"] = NEVER  # as for a link that is off
        for name, values in state.items():
            links[name] = values

    def open(self, period: Period, r: Floats) -> None:
        """Give each link the settings that its r stands for."""
        links, radios = self._links, self._radios_at(r)
        links["cwmin"], links["cwmax"] = radios.cwmin, radios.cwmax
        links["exchanges"] = radios.exchanges[..., : kernel.RESERVED + 1]
        self._payload = radios.payload * (1 - radios.beacons)  # they hold everything up
        begin, end = (
            round(at / MICROSECOND) for at in (period.start, period.start + period.length)
        )
        self._length = max(end - begin, 1)

        on = self._physics.at(period.start).base_rate > 0
        if period.restart is None:
            newcomers = np.flatnonzero(on & (links["ready"] >= NEVER))
            after_neighbours = np.maximum(links["heard"][newcomers], 0)
            kernel.begin_after(links, newcomers, after_neighbours)
        else:
            self._restart(self._starts.active_in(period.restart))
        links["ready"][~on] = NEVER
        kernel.cut_counters(links)
        for name in _SUMS:
            links[name] = 0
        self._under_way = self._unfinished(0)

    def _restart(self, active: Flags) -> None:
        """The active links begin at once, and the others only when their neighbours all have."""
        links, graph = self._links, self._graph
        longest = np.maximum.reduceat(links["exchanges"][:, 0, kernel.END], graph.begin[:-1])
        earliest = np.where(active, 0, np.repeat(longest, np.diff(graph.begin)))
        kernel.begin_after(links, np.arange(len(links)), earliest)
        links["counter"][active] = 0

    def _unfinished(self, instant: int) -> Floats:
        """Return the ticks, and the frames, of each link's exchange that lie beyond an instant."""
        ticks = np.maximum(self._links["busy_until"] - instant, 0)
        return np.array([ticks, ticks * self._links["frames_per_tick"]])

    def run_to(self, fraction: float) -> None:
        """Simulate up to this fraction of the period."""
        horizon = int(fraction * self._length)
        kernel.advance(self._links, self._graph, kernel.Timing(), horizon, self._space)

    def close(self) -> tuple[Reading, int]:
        """Return the period's reading. An exchange that crosses its ends counts in part."""
        links, length = self._links, self._length
        begun = np.array([links["busy"], links["frames"]])
        busy, frames = np.maximum(begun + self._under_way - self._unfinished(length), 0)
        seconds = length * MICROSECOND
        measurements = {
            "goodput": frames * 8 * self._payload / length,
            "attempts": links["attempts"] / seconds,
            "failures": links["collisions"] / seconds,
            "deliveries": links["deliveries"] / seconds,
        }
        for name in kernel.INSTANTS:
            instants = links[name]
            earlier = np.maximum(instants - length, kernel.LONG_AGO)
            links[name] = np.where(instants >= NEVER, instants, earlier)
        return Reading(busy / length, measurements=measurements), 2 * int(links["attempts"].sum())

    def state(self) -> State:
        """Return what carries over into the next period."""
        return {name: self._links[name].copy() for name in _CARRIED_OVER}
