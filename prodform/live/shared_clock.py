"""Serves the devices of one simulator, which runs to the earliest time that any has asked for."""

import asyncio
import math
import time
from collections.abc import Sequence

from prodform.errors import ProdformError, first_line
from prodform.live.protocol import PROTOCOL
from prodform.live.switchboard import Caller
from prodform.problem.world import Settings, World

_PERIOD_TO_WATCH = 0.04  # seconds on the wall clock, unless someone waits for a certain time
_PATIENCE, _PATIENCE_AT_FIRST = 1.0, 120.0  # seconds without any order


class SharedClock:
    """Simulated time stands still while agents think, unless one of them takes too long.

    Periods end on whole multiples of their length, so one step of the simulator serves all agents.
    """

    def __init__(
        self, world: World, names: Sequence[str], agents: Sequence[str], start: float
    ) -> None:
        """`names` are all in the world, and `agents` those that will call."""
        self.time = self._hurry_until = start
        self.failure: ProdformError | None = None
        self._world, self._places = world, {name: place for place, name in enumerate(names)}
        self._callers: dict[str, Caller] = {}
        self._settings: dict[str, Settings] = {}
        self._due: dict[str, float] = {}  # when each that has ordered is to be answered
        self._thinking = set(agents)
        self._patience, self._news = _PATIENCE_AT_FIRST, asyncio.Event()
        self._running: asyncio.Task[None] | None = None

    def hurry(self, until: float) -> None:
        """Go at full speed up to this time. Any thread may call this."""
        self._hurry_until = max(self._hurry_until, until)

    async def replace_world(
        self, world: World, names: Sequence[str], agents: Sequence[str]
    ) -> None:
        """Go on in another world. Its totals begin anew, so each agent skips one reading."""
        self._world.close()
        self._world, self._places = world, {name: place for place, name in enumerate(names)}
        self._thinking.intersection_update(agents)
        for name, settings in self._settings.items():
            if name in self._places:
                world.apply(self._places[name], settings)
        self._news.set()

    def close(self) -> None:
        """Close the world, once nobody calls any more."""
        self._world.close()

    def _answer(self, name: str, **more: object) -> None:
        if name in self._places:  # or else it has just been taken out of the scenario
            self._thinking.add(name)
            counters = self._world.counters(self._places[name])
            self._callers[name].answer({"time": self.time, **counters, **more})

    async def serve(self, caller: Caller) -> None:
        """Be one agent's device."""
        name = caller.name
        self._running = self._running or asyncio.create_task(self._run())
        self._callers[name] = caller
        self._due.pop(name, None)
        if name in self._places:
            self._answer(name, protocol=PROTOCOL, **self._world.greeting(self._places[name]))
        async for order in caller.orders:
            if self._callers.get(name) is not caller or name not in self._places:
                continue
            self._settings[name], seconds = order["set"], order["seconds"]
            self._world.apply(self._places[name], order["set"])
            self._due[name] = (math.floor(self.time / seconds + 0.5) + 1) * seconds
            self._has_thought(name)
        if self._callers.get(name) is caller:
            for table in (self._callers, self._settings, self._due):
                table.pop(name, None)
            if name in self._places:
                self._world.apply(self._places[name], None)
            self._has_thought(name)

    def _has_thought(self, name: str) -> None:
        self._thinking.discard(name)
        self._news.set()

    async def _all_orders(self) -> None:
        while self._thinking or not self._due:
            self._news.clear()
            try:
                async with asyncio.timeout(self._patience):
                    await self._news.wait()
            except TimeoutError:
                self._thinking.clear()
        self._patience = _PATIENCE

    async def _run(self) -> None:
        not_before = 0.0
        while True:
            if self.time >= self._hurry_until:
                await asyncio.sleep(not_before - time.monotonic())
            await self._all_orders()
            not_before, end = time.monotonic() + _PERIOD_TO_WATCH, min(self._due.values())
            try:
                self._world.advance(self.time, end)
            except Exception as error:
                self.failure = ProdformError(f"the simulator failed: {first_line(error)}")
                return
            self.time = end
            for name in [name for name, due in self._due.items() if due <= end]:
                del self._due[name]
                self._answer(name)
