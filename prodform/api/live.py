"""Agents on the wall clock, for workers that contend for something real."""

import math
import threading
import time
import warnings
from collections.abc import Hashable, Mapping
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from prodform.agents.actor import AgentActor
from prodform.agents.brief import Brief, Goal
from prodform.agents.traits import LINK
from prodform.coordinator.coordinator import Coordinator, Stop
from prodform.coordinator.schedules import PowerLaw, Schedule
from prodform.errors import InputError, bad_value, suggestion
from prodform.objectives.target import Target
from prodform.runtime import connection
from prodform.runtime.calls import Actor, Call, Lost, ask_all, collect
from prodform.runtime.ray_pool import RayPool, live_nodes, require_room

_REPORTS_PER_PERIOD = 8
_BOUNDS = (-10.0, 5.0)  # a real worker cannot usefully retry much faster than this


def _brief(target: float) -> Brief:
    gamma, one, (low, high) = np.array([target]), np.ones(1), np.array(_BOUNDS)[:, None]
    return Brief(
        goals=[Goal(0, Target(gamma, LINK.variance(gamma)), one > 0)],
        ids=np.arange(1),
        start=np.clip(LINK.unhindered_r(gamma), low, high),
        low=low,
        high=high,
        holding=one,
        traits=LINK,
    )


def _answered(call: Call[float]) -> bool:
    import ray

    return bool(ray.wait([call.reply], timeout=0)[0])


class Worker:
    """One worker's line to its own agent. No call waits, and reports go in batches."""

    def __init__(
        self, agent: Actor[AgentActor], r: float, mean_holding: float, interval: float
    ) -> None:
        self._agent, self._r, self._holding, self._interval = agent, r, mean_holding, interval
        self._busy = False
        self._call: Call[float] | None = None
        self._clock: float | None = None
        self._watched = self._active = 0.0

    def _account(self) -> None:
        now = time.monotonic()
        elapsed = 0 if self._clock is None else now - self._clock
        self._clock = now
        self._watched += elapsed
        self._active += elapsed * self._busy
        if self._call is not None and _answered(self._call):
            with suppress(Lost):  # without its agent a worker keeps its last rate
                self._r = collect([self._call])[0]
            self._call = None
        if self._call is None and self._watched >= self._interval:
            self._call = self._agent.send(AgentActor.report, self._watched, self._active)
            self._watched = self._active = 0.0

    def start(self) -> None:
        self._account()
        self._busy = True

    def end(self) -> None:
        self._account()
        self._busy = False

    def rate(self) -> float:
        """Attempts per second: wait an exponential time with this rate before each."""
        self._account()
        return math.exp(self._r) / self._holding


class Live:
    """One Ray agent per worker, tuning the share of time for which that worker is active.

    `mean_holding` and `period` are in seconds. Use it in a `with` block.
    """

    def __init__(
        self,
        targets: Mapping[Any, float],
        *,
        mean_holding: float,
        period: float | None = None,
        step: float = 0.3,
        address: str | None = None,
    ) -> None:
        period = 50 * mean_holding if period is None else period
        for key, value in {"mean_holding": mean_holding, "period": period, "step": step}.items():
            if not 0 < value < math.inf:
                raise bad_value(key, value, "give a positive number")
        if not targets:
            raise bad_value("targets", targets, "give a share of time for each worker")
        for name, target in targets.items():
            if not 0 < target < 1:
                raise bad_value(f"targets[{name!r}]", target, "give a share between 0 and 1")
        self._targets, self._holding, self._address = dict(targets), mean_holding, address
        self._schedule = Schedule(PowerLaw(step, 0), PowerLaw(period, 0), memory=20)
        self._workers: dict[Hashable, Worker] = {}

    def __enter__(self) -> "Live":
        for note in connection.unused_address(self._address):
            warnings.warn(note, stacklevel=2)
        with ExitStack() as stack:
            started_here = stack.enter_context(connection.connected(self._address))
            require_room(len(self._targets), sum(node.memory for node in live_nodes()))
            pool = RayPool(1, ship_code=not started_here)
            stack.callback(pool.clear)
            agents = [pool.spawn(0, AgentActor, _brief(t), {}, []) for t in self._targets.values()]
            pool.wait_until_ready()
            interval = self._schedule.period(1) / _REPORTS_PER_PERIOD
            first = ask_all(agents, AgentActor.report, watched=0, active=0)
            for name, agent, r in zip(self._targets, agents, first, strict=True):
                self._workers[name] = Worker(agent, r, self._holding, interval)
            done = threading.Event()
            clock = threading.Thread(target=self._keep_time, args=(agents, done), daemon=True)
            clock.start()
            stack.callback(clock.join)
            stack.callback(done.set)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()
        self._workers = {}

    def _keep_time(self, agents: list[Actor[AgentActor]], done: threading.Event) -> None:
        """Epochs are sent and not waited for, so no agent can hold up another."""
        coordinator = Coordinator(self._schedule, Stop(0), voters=len(agents))
        while not done.wait((epoch := coordinator.next_epoch()).period):
            for agent in agents:
                agent.send(AgentActor.respond_to_reports, epoch)
            coordinator.hear(0)

    def worker(self, name: Hashable) -> Worker:
        """For one thread, or one Ray task or actor."""
        if not self._workers:
            raise InputError("the agents exist only inside `with prodform.Live(...) as live:`")
        if name not in self._workers:
            raise bad_value("worker", name, suggestion(name, map(str, self._workers)))
        return self._workers[name]
