"""A CSMA network, or one shard of it together with its ghosts."""

import numpy as np

from prodform.base.arrays import Array, Flags, Floats, Ints, ragged_rows
from prodform.base.state import State
from prodform.kinds.csma import events_kernel as kernel
from prodform.kinds.csma.starts import Starts
from prodform.medium.protocol import Period, Physics
from prodform.medium.streams import residual_holding, stream_keys, ticks_of, ticks_per_time
from prodform.messages.reading import Reading
from prodform.topology.partition import Part


class CsmaSimulator:
    """The `Shardable` simulator of ideal links. Readings and state cover only the part's own."""

    record = kernel.LINK  # of one link
    advance = staticmethod(kernel.advance)

    def __init__(
        self, first: Ints, neighbours: Ints, part: Part, starts: Starts, physics: Physics,
        state: State,
    ) -> None:  # fmt: skip
        members, own, count = part.members, part.distance == 0, len(part.members)
        self._graph = kernel.Conflicts(first.astype(np.uint32), neighbours.astype(np.uint32))
        self._physics, self._starts = physics, starts
        self._keys = stream_keys(physics.seed, members)
        self._own = slice(None) if own.all() else np.flatnonzero(own)
        self._ghosts = np.flatnonzero(~own)
        self._near_ghosts = np.union1d(
            self._ghosts, neighbours[ragged_rows(first, self._ghosts)[1]]
        )
        self._remaining = state.get("remaining", np.zeros(count))
        self._links = np.zeros(count, self.record)
        self._words = self._links.view(np.int64).reshape(count, -1)  # copies faster than records
        self._senses = np.zeros(count * physics.sensing, kernel.SENSE)
        self._scratch = kernel.Scratch(
            np.zeros(count + 1, np.uint32),
            np.zeros(min(count, kernel.TILE), np.uint32),
            np.zeros((4 * kernel.TILE + 2 * count) * physics.sensing, kernel.START),
        )

    def open(self, period: Period, r: Floats) -> None:
        now = self._physics.at(period.start)
        if period.restart is not None:
            active = self._starts.active_in(period.restart) & (now.base_rate > 0)
            active &= self._may_send()
            serials = np.zeros(len(r), np.int64)
            left = residual_holding(self._keys, serials, period.epoch, self._physics.law)
            self._remaining = active * left * now.holding
        self._clock = ticks_per_time(period.length, now.longest_holding)
        self._length = int(period.length * self._clock)
        self._opened, self._reached = (period, r), 0
        self._stride = int(self._clock * now.holding.min()) + 1
        self._draw_first_attempts(period, r)
        kernel.count_waits(self._links, self._graph, np.arange(len(r)))

    def _may_send(self) -> Flags | bool:
        return True

    def _draw_first_attempts(self, period: Period, r: Floats) -> None:
        now = self._physics.at(period.start)
        kernel.open_period(
            self._links, self._senses, self._graph, self._keys, period.epoch,
            ticks_of(self._remaining, self._clock), np.exp(r) * now.base_rate, now.holding,
            self._clock,
        )  # fmt: skip

    def _advance(self, horizon: int, logged: int) -> int:
        law = self._physics.law
        return self.advance(self._links, self._graph, law, horizon, self._scratch, logged)

    def run_to(self, fraction: float) -> None:
        horizon = int(fraction * self._length)
        if not self._physics.sensing:
            self._advance(horizon, 0)
            self._reached = horizon
        while self._reached < horizon:
            self._reached = min(self._reached + self._stride, horizon)
            starts = self._logged_starts(self._reached)
            kernel.sense(self._senses, self._graph, starts, np.argsort(starts["begin"]))
            if self._reached < horizon and 4 * len(starts) < len(self._scratch.log):
                self._stride *= 2

    def _logged_starts(self, horizon: int) -> Array:
        logged = 0
        while True:
            log = self._scratch.log
            logged = self._advance(horizon, logged)
            if logged + kernel.TILE <= len(log):
                return log[:logged]
            self._scratch = self._scratch._replace(log=np.concatenate([log, log]))

    def close(self) -> tuple[Reading, int]:
        links, own, length = self._links, self._own, self._length
        overhang = np.maximum(links["end"] - length, 0)
        starts = links["starts"][own]
        under_way = np.count_nonzero(self._remaining[own]) - np.count_nonzero(overhang[own])
        self._remaining = overhang / self._clock
        reading = Reading((links["busy"] - overhang)[own] / length)
        if self._physics.sensing:
            senses = self._senses[own]
            blocked = senses["blocked"] - np.maximum(senses["blocked_until"] - length, 0)
            reading = reading._replace(
                blocking=blocked / length, starts=starts * (self._clock / length)
            )
        return reading, int(2 * starts.sum() + under_way)

    def state(self) -> State:
        return {"remaining": self._remaining[self._own]}

    def records(self, links: Ints) -> Array:
        return self._words[links]

    def refresh_ghosts(self, records: Array, adjacent: Flags) -> bool:
        mine, theirs = (
            self._links[self._ghosts[adjacent]],
            records[adjacent].view(self.record)[:, 0],
        )
        agree = all(np.array_equal(mine[name], theirs[name]) for name in ("trace", "busy"))
        self._words[self._ghosts] = records
        kernel.count_waits(self._links, self._graph, self._near_ghosts)
        return agree

    def mark(self) -> None:
        """Remember this instant, so that `rewind` can go back to it.

        At the start of a period nothing need be copied, since it can be opened again.
        """
        untouched = not self._reached
        self._marked = (
            None if untouched else (self._words.copy(), self._senses.copy(), self._reached)
        )

    def rewind(self) -> None:
        if self._marked is None:
            self.open(*self._opened)
        else:
            self._words[:], self._senses[:], self._reached = self._marked
