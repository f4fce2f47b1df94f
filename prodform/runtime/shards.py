"""All shards of a run, driven an epoch at a time.

Shards simulate in windows. After each, a shard compares its ghosts next to the cut with their
owners. If all agree everywhere, the window is exactly the one-process path; if not, all go back and
try shorter windows. Windows also bound the work in one call, and never show in a result.
"""

import time
from typing import Any

import numpy as np

from prodform.agents.actor import AgentActor, Tally
from prodform.base.arrays import Array
from prodform.base.state import State, inner, merge, nested, select
from prodform.config.scenario import Scenario
from prodform.engines.events import Events
from prodform.errors import ProdformError
from prodform.messages.epoch import Epoch
from prodform.messages.execution import Exchange
from prodform.runtime.calls import Actor, Call, Pool, ask_all, collect, replies_to
from prodform.runtime.deadline import Deadline
from prodform.runtime.packs import Packs, shares_of
from prodform.runtime.placement import Plan, borders_of
from prodform.runtime.post import Post
from prodform.runtime.shard import Shard

_WINDOWS_PER_CHECK = 8
# Seconds. A budget and Ctrl-C take effect between checks, so these must stay short.
_INSTANT, _QUICK, _SLOW = 0.01, 0.3, 0.8  # for one window
_CHECK_SECONDS = 1.0
_FIRST_WINDOW, _FIRST_WITH_GHOSTS = 1e-3, 8  # holding times, since nothing is known of their cost
_SHORTEST_WINDOW = 1e-5  # holding times; no chain of events crosses a ghost zone that fast


class Shards:
    """Starts the actors of a run from a saved state, and takes them through each epoch."""

    def __init__(
        self, scenario: Scenario, plan: Plan, pool: Pool, state: State, first: Epoch | None
    ) -> None:
        self._plan, self._borders = plan, borders_of(plan.parts, len(scenario.network))
        packs = [
            part.own[share]
            for part, count in zip(plan.parts, plan.packs, strict=True)
            for share in shares_of(len(part.own), count)
        ]
        self._post, self._pack_actors = Post(scenario, packs, state), list[Actor[AgentActor]]()
        self._shards = [self._spawn(i, scenario, pool, state) for i in range(len(plan.parts))]
        pool.wait_until_ready()
        self._post.connect(self._pack_actors, first)
        self._has_ghosts = any(borders.imports for borders in self._borders)
        holding = min(now.holding.min() for now in scenario.physics.history)
        window = _FIRST_WITH_GHOSTS if self._has_ghosts else _FIRST_WINDOW
        self._window = self._first_window = window * min(scenario.unit, holding)
        self._windows_per_check, self._changes = 1, set(scenario.changes)
        self._shortest = _SHORTEST_WINDOW * holding
        self._calm, self._calm_needed, self._redone = 0, 1, 0

    def _spawn(self, number: int, scenario: Scenario, pool: Pool, state: State) -> Actor[Shard]:
        part, count = self._plan.parts[number], self._plan.packs[number]
        mailboxes = [self._post.mailbox(len(self._pack_actors) + pack) for pack in range(count)]
        agents = scenario.agents_brief, inner("agents", state), part.own
        packs = Packs(pool, number, *agents, mailboxes)
        self._pack_actors += packs.actors
        assert isinstance(scenario.engine, Events), "only that engine divides into parts"
        build = scenario.engine.simulator(scenario.problem, scenario.physics, part)
        home = Pool() if self._plan.in_driver else pool
        medium = select(inner("medium", state), part.members)
        return home.spawn(number, Shard, build, medium, self._borders[number], packs, computes=True)

    def _hearing(self, exports: list[Call[Any]]) -> list[tuple[Actor[Shard], list[Array]]]:
        """Each shard, with the exports of its neighbours."""
        return [
            (shard, replies_to([exports[source.shard] for source in borders.imports if exports]))
            for shard, borders in zip(self._shards, self._borders, strict=True)
        ]

    def run_epoch(self, epoch: Epoch, deadline: Deadline) -> Tally:
        """Simulate one period, and return what the agents make of it."""
        if epoch.start in self._changes:  # the same time may now take far more work
            self._window, self._windows_per_check = min(self._window, self._first_window), 1
        rates = [shard.send(Shard.border_r, epoch) for shard in self._shards if self._has_ghosts]
        pending = [shard.send(Shard.open, epoch, *r) for shard, r in self._hearing(rates)]
        reached = 0.0
        while reached < 1:
            if not pending:
                deadline.require_time_left()
            ends = np.arange(1, self._windows_per_check + 1) * (self._window / epoch.period)
            fractions = np.unique(np.minimum(reached + ends, 1)).tolist()
            began = time.perf_counter()
            if self._run_windows(fractions, pending):
                seconds, length = time.perf_counter() - began, fractions[-1] - reached
                self._pace(seconds / len(fractions), length * epoch.period / len(fractions))
                reached = fractions[-1]
            else:
                self._go_back(epoch)
            pending = []
        return Tally.of_all(ask_all(self._shards, Shard.close, epoch))

    def _run_windows(self, fractions: list[float], pending: list[Call[Any]]) -> bool:
        """`pending` calls are collected too, so that no error in one goes unseen."""
        pending = pending + [shard.send(Shard.mark) for shard in self._shards if self._has_ghosts]
        borders: list[Call[Any]] = []
        for end in fractions:
            borders = [s.send(Shard.window, end, *heard) for s, heard in self._hearing(borders)]
            pending = pending if self._has_ghosts else pending + borders
        neighbours = self._hearing(borders) if self._has_ghosts else []
        checks = [shard.send(Shard.reconcile, *heard) for shard, heard in neighbours]
        return all(collect([*checks, *pending])[: len(checks)])

    def _pace(self, seconds: float, length: float) -> None:
        """Fit the windows to the latest, which took so many seconds for this length of time."""
        self._calm += 1
        if self._has_ghosts:
            self._windows_per_check = int(np.clip(_CHECK_SECONDS / seconds, 1, _WINDOWS_PER_CHECK))
        was_whole = length > 0.9 * self._window  # one that the period's end cut short says little
        if seconds > _SLOW:
            self._window = length * _QUICK / seconds
        elif was_whole and seconds < _QUICK and self._calm >= self._calm_needed:
            is_instant = seconds < _INSTANT and not self._has_ghosts
            self._window *= 16 if is_instant else 2
            self._calm = 0

    def _go_back(self, epoch: Epoch) -> None:
        if self._window < self._shortest:
            raise ProdformError(
                f"the shards keep disagreeing in epoch {epoch.number}, even over very short "
                "windows. Their nodes may round differently (use one kind of machine and one "
                "version of numpy and numba), or the rates are too high to cut; --shards 1 "
                "avoids both"
            )
        ask_all(self._shards, Shard.rewind)
        self._redone += 1
        self._window = min(self._window, epoch.period) / 2
        self._calm, self._calm_needed = 0, min(2 * self._calm_needed + 2, 64)

    def state(self) -> State:
        """Return the state of the medium and of the agents, in the network's own order."""
        media, agents = zip(*ask_all(self._shards, Shard.state), strict=True)
        owned = [part.own for part in self._plan.parts]
        state = nested("medium", merge(owned, media)) | nested("agents", merge(owned, agents))
        return state | self._post.state()

    def driver_bytes(self) -> int:
        """Return all that this process has sent and received so far."""
        if self._plan.in_driver:
            return sum(ask_all(self._shards, Shard.traffic, with_borders=False))
        return sum(shard.traffic for shard in self._shards)

    def figures(self) -> Exchange:
        """Return the figures of a result's `execution` that depend on the engine."""
        within = ask_all(self._shards, Shard.traffic, with_borders=not self._plan.in_driver)
        return {
            "ghosts": sum(len(borders.adjacent) for borders in self._borders),
            "windows_redone": self._redone,
            "bytes_exchanged": sum(within) + sum(shard.traffic for shard in self._shards),
        }
