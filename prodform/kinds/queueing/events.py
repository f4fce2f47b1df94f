"""A queueing network, event by event."""

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.kinds.queueing import events_kernel as kernel
from prodform.kinds.queueing.formulas import closed_draw, stationary_draw
from prodform.kinds.queueing.network import Stations
from prodform.medium.protocol import Period
from prodform.medium.streams import stream_keys, ticks_per_time
from prodform.medium.tournament import tree_of
from prodform.messages.reading import Reading


class QueueSimulator:
    """Simulates a network of queues. It starts, and restarts, from a draw of the stationary law.

    Queues have no phases, but a long one drifts slowly. Independent draws show that in the
    differences between legs, and leave no trace of an artificial start.
    """

    def __init__(self, network: Stations, seed: int, state: State) -> None:
        self._network, self._seed, self._counts = network, seed, state.get("counts")
        self._keys = stream_keys(seed, np.arange(len(network)))
        self._stations = np.zeros(len(network), kernel.STATION)
        self._stations["servers"] = np.minimum(network.servers, 2.0**62)
        sums = [chances.cumsum() for chances in np.split(network.chance, network.first[1:-1])]
        cumulative = np.concatenate(sums)
        cumulative[cumulative > 1 - 1e-12] = 2  # so that rounding loses nobody
        self._moves = kernel.Moves(
            network.first.astype(np.uint32), network.onward.astype(np.int32), cumulative
        )

    def _drawn(self, epoch: int, r: Floats) -> Floats:
        network, rng = self._network, np.random.default_rng([self._seed, epoch])
        demands, servers = network.visits * np.exp(r), network.servers
        if network.customers:
            return closed_draw(network.customers, demands, servers, rng)
        return stationary_draw(np.where(demands < servers, demands, 0), servers, rng)

    def open(self, period: Period, r: Floats) -> None:
        stations, r = self._stations, np.broadcast_to(r, len(self._stations))
        if self._counts is None or period.restart is not None:
            self._counts = self._drawn(period.epoch, r)
        self._clock = ticks_per_time(period.length, 0)
        self._length, self._done = int(period.length * self._clock), 0
        stations["service"], stations["arrivals"] = (
            np.exp(-r) / self._clock,
            self._network.arrivals / self._clock,
        )
        stations["count"], stations["served"] = self._counts, 0
        stations["area"] = stations["count"] * float(self._length)
        instants = np.empty(len(stations), np.int64)
        kernel.open_period(stations, self._keys, period.epoch, instants)
        self._events = tree_of(instants)

    def run_to(self, fraction: float) -> None:
        horizon = int(fraction * self._length)
        self._done += kernel.advance(
            self._stations, self._moves, self._events, horizon, self._length
        )

    def close(self) -> tuple[Reading, int]:
        stations, length = self._stations, self._length
        self._counts = stations["count"].copy()
        throughput = stations["served"] * (self._clock / length)
        return Reading(np.maximum(stations["area"], 0) / length, starts=throughput), self._done

    def state(self) -> State:
        return {} if self._counts is None else {"counts": self._counts}
