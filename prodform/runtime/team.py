"""All sites and packs of a run, driven an epoch at a time.

Shards simulate in windows. After each, a shard compares its ghosts next to the cut with their
owners. If all agree everywhere, the window is exactly the one-process path; if not, all go back and
try shorter windows. Windows also bound the work in one call, and never show in a result.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from prodform.base.arrays import Ints
from prodform.base.state import State, inner, merge, nested, select
from prodform.config.scenario import Scenario
from prodform.errors import ProdformError
from prodform.medium.build import recipe
from prodform.medium.external import External
from prodform.messages.epoch import Epoch
from prodform.runtime.handles import Handle, Local, Remote, ask_all
from prodform.runtime.placement import Plan, Shard
from prodform.runtime.seat import Seat, Tally
from prodform.runtime.site import Site

_WINDOWS_PER_CHECK = 8
_QUICK, _SLOW = 0.5, 2.0  # seconds for one window
_SHORTEST_WINDOW = 1e-5  # holding times; no chain of events crosses a ghost zone that fast


class Pool(Protocol):
    """Where packs and sites live."""

    def spawn(self, shard: int, build: Callable[..., Any], *args: Any) -> Handle: ...

    def wait_until_ready(self) -> None: ...

    def clear(self) -> None:
        """End all that was spawned."""

    def nodes_used(self) -> int: ...


class ThisProcess:
    def spawn(self, shard: int, build: Callable[..., Any], *args: Any) -> Handle:
        return Local(build, *args)

    def wait_until_ready(self) -> None:
        """Local objects are ready once built."""

    def clear(self) -> None:
        """Local objects go with their handles."""

    def nodes_used(self) -> int:
        return 1


class Team:
    def __init__(
        self, scenario: Scenario, plan: Plan, pool: Pool, state: State, sampled: Ints
    ) -> None:
        self._plan = plan
        self._sites = [
            _spawn_site(scenario, plan, number, pool, state, sampled)
            for number in range(len(plan.shards))
        ]
        pool.wait_until_ready()
        self._sources = [[entry.shard for entry in s.borders.imports] for s in plan.shards]
        self._has_ghosts = any(self._sources)
        self._window = 8 * scenario.unit
        self._shortest = _SHORTEST_WINDOW * min(
            now.holding.min() for now in scenario.physics.history
        )
        self._calm, self._calm_needed = 0, 1
        self._traffic_before = Remote.traffic
        self.redone = 0

    def _each(self, method: str, *args: Any, borders: Sequence[Any] = ()) -> list[Any]:
        """Call every site, and give it the `borders` of its neighbours."""
        return [
            site.send(method, *args, after=[borders[shard] for shard in sources if borders])
            for site, sources in zip(self._sites, self._sources, strict=True)
        ]

    def _collect(self, calls: list[Any]) -> list[Any]:
        return self._sites[0].collect(calls)

    def run_epoch(self, epoch: Epoch) -> Tally:
        rates = self._each("border_r", epoch) if self._has_ghosts else []
        pending = self._each("open", epoch, borders=rates)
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
        return Tally.of_all(ask_all(self._sites, "close", epoch))

    def _run_windows(self, fractions: list[float], pending: list[Any]) -> bool:
        if self._has_ghosts:
            pending = pending + self._each("mark")
        borders: list[Any] = []
        for fraction in fractions:
            borders = self._each("window", fraction, borders=borders)
            pending = pending if self._has_ghosts else pending + borders
        checks = self._each("reconcile", borders=borders) if self._has_ghosts else []
        return all(self._collect(checks + pending)[: len(checks)])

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
                f"the shards keep disagreeing in epoch {epoch.number}, even over very short windows. "
                "Their nodes may round differently (use one kind of machine and one version of "
                "numpy and numba), or the rates are too high to cut; --shards 1 avoids both"
            )
        ask_all(self._sites, "rewind")
        self.redone += 1
        self._window = min(self._window, epoch.period) / 2
        self._calm, self._calm_needed = 0, min(2 * self._calm_needed + 2, 64)

    def state(self) -> State:
        media, packs = zip(*ask_all(self._sites, "state"), strict=True)
        owned = [shard.part.own for shard in self._plan.shards]
        seated = [
            own[s] for own, shard in zip(owned, self._plan.shards, strict=True) for s in shard.seats
        ]
        agents = merge(seated, [state for states in packs for state in states])
        return nested("medium", merge(owned, media)) | nested("agents", agents)

    def traffic(self) -> int:
        """Bytes exchanged between processes since the team was ready."""
        remote = [] if self._plan.in_driver else ask_all(self._sites, "traffic")
        return Remote.traffic - self._traffic_before + int(sum(remote))


def _spawn_site(
    scenario: Scenario, plan: Plan, number: int, pool: Pool, state: State, sampled: Ints
) -> Handle:
    shard: Shard = plan.shards[number]
    members, own = shard.part.members, shard.part.own
    agents, brief = inner("agents", state), scenario.brief
    packs = [
        pool.spawn(
            number, Seat, brief.of(own[seats]), select(agents, own[seats]), own[seats], sampled
        )
        for seats in shard.seats
    ]
    if scenario.plugins.medium is None:
        build = recipe(scenario.network, scenario.physics, shard.part)
    else:
        build = partial(External, scenario.plugins.medium, scenario.physics.sensing)
    medium = select(inner("medium", state), members)
    home = ThisProcess() if plan.in_driver else pool
    return home.spawn(number, Site, build, medium, shard.borders, packs, shard.seats)
