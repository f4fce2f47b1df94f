"""All shards of a run, driven an epoch at a time.

Shards simulate in windows. After each, a shard compares its ghosts next to the cut with their
owners. If all agree everywhere, the window is exactly the one-process path; if not, all go back and
try shorter windows. Windows also bound the work in one call, and never show in a result.
"""

import time
from typing import Any

import numpy as np

from prodform.agents.actor import Tally
from prodform.base.arrays import Array
from prodform.base.state import State, inner, merge, nested, select
from prodform.config.scenario import Scenario
from prodform.engines.events import Events
from prodform.errors import ProdformError
from prodform.messages.epoch import Epoch
from prodform.messages.execution import Exchange
from prodform.runtime.calls import Actor, Call, Pool, ask_all, collect, replies_to
from prodform.runtime.packs import Packs
from prodform.runtime.placement import Plan, borders_of
from prodform.runtime.shard import Shard

_WINDOWS_PER_CHECK = 8
_QUICK, _SLOW = 0.5, 2.0  # seconds for one window
_SHORTEST_WINDOW = 1e-5  # holding times; no chain of events crosses a ghost zone that fast


class Shards:
    """Starts the actors of a run from a saved state, and takes them through each epoch."""

    def __init__(self, scenario: Scenario, plan: Plan, pool: Pool, state: State) -> None:
        self._plan, self._borders = plan, borders_of(plan.parts, len(scenario.network))
        self._shards = [self._spawn(i, scenario, pool, state) for i in range(len(plan.parts))]
        pool.wait_until_ready()
        self._has_ghosts = any(borders.imports for borders in self._borders)
        self._window = 8 * scenario.unit
        holding = min(now.holding.min() for now in scenario.physics.history)
        self._shortest = _SHORTEST_WINDOW * holding
        self._calm, self._calm_needed, self._redone = 0, 1, 0

    def _spawn(self, number: int, scenario: Scenario, pool: Pool, state: State) -> Actor[Shard]:
        part, count = self._plan.parts[number], self._plan.packs[number]
        packs = Packs(pool, number, scenario.agents_brief, inner("agents", state), part.own, count)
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

    def run_epoch(self, epoch: Epoch) -> Tally:
        """Simulate one period, and return what the agents make of it."""
        rates = [shard.send(Shard.border_r, epoch) for shard in self._shards if self._has_ghosts]
        pending = [shard.send(Shard.open, epoch, *r) for shard, r in self._hearing(rates)]
        reached = 0.0
        while reached < 1:
            steps = reached + self._window / epoch.period * np.arange(1, _WINDOWS_PER_CHECK + 1)
            fractions = np.unique(np.minimum(steps, 1)).tolist()
            began = time.perf_counter()
            if self._run_windows(fractions, pending):
                reached = fractions[-1]
                self._pace((time.perf_counter() - began) / len(fractions), epoch)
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

    def _pace(self, seconds: float, epoch: Epoch) -> None:
        self._calm += 1
        if seconds > _SLOW:
            self._window /= 2
        elif seconds < _QUICK and self._calm >= self._calm_needed and self._window < epoch.period:
            self._window *= 2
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
        return nested("medium", merge(owned, media)) | nested("agents", merge(owned, agents))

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
