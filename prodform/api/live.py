"""Agents on the wall clock, for workers that contend for something real."""

import logging
import math
import threading
import warnings
from collections.abc import Hashable, Mapping
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from prodform.agents.actor import AgentActor
from prodform.agents.adjustments.gain import Gain
from prodform.agents.adjustments.reach import Reach
from prodform.agents.brief import Brief, Goal
from prodform.agents.domains.box import Box
from prodform.agents.estimators.occupancy import Occupancy
from prodform.agents.traits import LINK
from prodform.coordinator.coordinator import Coordinator, Stop
from prodform.coordinator.schedules import PowerLaw, Schedule
from prodform.errors import InputError, bad_value, suggestion
from prodform.objectives.target import Target
from prodform.runtime import connection, live_worker, ray_internals
from prodform.runtime.calls import Actor, ask_all
from prodform.runtime.live_worker import Worker
from prodform.runtime.ray_pool import RayPool, memory_on, require_room

_REPORTS_PER_PERIOD = 8
_BOUNDS = (-10.0, 5.0)  # a real worker cannot usefully retry much faster than this


def _brief(target: float) -> Brief:
    gamma = np.array([target])
    domain = Box(*np.array(_BOUNDS)[:, None])
    return Brief(
        ids=np.arange(1),
        start=domain.project(LINK.unhindered_r(gamma)),
        fixed=np.zeros(1, bool),
        traits=LINK,
        goals=[Goal(0, Target(gamma, LINK.variance(gamma)), tuning=np.ones(1, bool))],
        estimator=Occupancy(),
        adjustments=[Gain(), Reach()],
        domain=domain,
        promise=Target.promise,
    )


def _let_workers_travel() -> None:
    from ray import cloudpickle

    for module in (live_worker, ray_internals):
        cloudpickle.register_pickle_by_value(module)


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
            private = stack.enter_context(connection.connected(self._address))
            require_room(len(self._targets), memory_on(private))
            pool = stack.enter_context(RayPool(private, logging.getLogger("prodform").warning))
            agents = [pool.spawn(0, AgentActor, _brief(t), {}, []) for t in self._targets.values()]
            pool.wait_until_ready()
            _let_workers_travel()
            interval = self._schedule.period(1) / _REPORTS_PER_PERIOD
            first = ask_all(agents, AgentActor.report, watched=0, active=0)
            for name, agent, r in zip(self._targets, agents, first, strict=True):
                self._workers[name] = worker = Worker(agent.target, r, self._holding, interval)
                stack.callback(worker._hang_up)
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
        from ray.exceptions import RayError

        coordinator = Coordinator(self._schedule, Stop(0), voters=len(agents))
        with ray_internals.never_starting_ray(), suppress(RayError):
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
