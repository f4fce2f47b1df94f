"""The caller's own workers as devices, for `Live(targets)`."""

import asyncio
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from prodform.agents.adjustments.gain import Gain
from prodform.agents.adjustments.reach import Reach
from prodform.agents.brief import Brief, Goal
from prodform.agents.domains.box import Box
from prodform.agents.estimators.occupancy import Occupancy
from prodform.agents.traits import LINK
from prodform.coordinator.schedules import PowerLaw
from prodform.live import worker as worker_module
from prodform.live.assignment import Assignment
from prodform.live.ledger import Ledger
from prodform.live.protocol import PROTOCOL
from prodform.live.relay import RelayLine
from prodform.live.session import Session, new_run_id
from prodform.live.switchboard import Caller, switchboard
from prodform.live.worker import Activity, Tally, Worker
from prodform.objectives.target import Target
from prodform.problem.controls import Attempts
from prodform.runtime import ray_internals
from prodform.runtime.placement import Placement

_BOUNDS = (-10.0, 5.0)  # a real worker cannot usefully retry much faster than this
_REPORTS_PER_PERIOD = 8
_MISSED_STARTS = 4.0  # that its goal would have brought, after which a silent worker is idle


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


def has_work(done: Activity, seconds: float, rate: float) -> bool:
    """Return False if a worker has made far fewer attempts than its rate allowed.

    Its calls of `rate` count as attempts, unless it starts more often than it asks.
    """
    allowed = rate * max(seconds - done.busy, 0)
    return done.asked < done.started - 1 or done.asked >= allowed / 2 - 2 * math.sqrt(allowed)


class Workers:
    """An agent for each worker, and the device between the two."""

    def __init__(
        self,
        holding: float,
        period: float,
        step: float,
        address: str | None,
        tell: Callable[[str], object],
    ) -> None:
        self._holding, self._period, self._step = holding, period, PowerLaw(step, 0)
        self.session = Session(Ledger(period, tell), Placement(address=address))
        self._relay = RelayLine(self.session)
        self._targets: dict[str, float] = {}
        self._tallies: dict[str, Tally] = {}
        self.workers: dict[str, Worker] = {}

    def _enlist(self, targets: Mapping[str, float]) -> dict[str, Assignment]:
        controls, assignments = Attempts(self._holding, most=1), {}
        for name, target in targets.items():
            brief = _brief(target)
            assignments[name] = Assignment(name, brief, controls, self._period, self._step)
            if name not in self._tallies:  # one that leaves and returns keeps its own
                self._tallies[name] = Tally(controls.settings(float(brief.start[0]))["rate"])
                self.workers[name] = Worker(self._tallies[name], partial(self._copy_of, name))
        self._targets |= targets
        return assignments

    def _copy_of(self, name: str) -> tuple[Any, ...]:
        interval = self._period / _REPORTS_PER_PERIOD
        return self._relay.handle(), name, self._tallies[name].rate, interval

    @contextmanager
    def running(self, targets: Mapping[str, float]) -> Iterator[None]:
        """Start the agents. Afterwards the workers keep their last rates."""
        from ray import cloudpickle

        for module in (worker_module, ray_internals):
            cloudpickle.register_pickle_by_value(module)
        with (
            switchboard(self) as board,
            self.session.running(new_run_id(), board.path, self._enlist(targets)),
            self._relay.open(self._rates, self._period / _REPORTS_PER_PERIOD),
        ):
            yield

    def _rates(self) -> dict[str, float]:
        return {name: tally.rate for name, tally in list(self._tallies.items())}

    def reload(self, targets: Mapping[str, float]) -> None:
        """Have agents for just these workers, with these targets."""
        self.session.assign(self._enlist(targets))

    def _totals(self, name: str) -> Activity:
        near, far = self._tallies[name].activity(), self._relay.activity(name)
        return Activity(*np.add(near, far).tolist())

    async def serve(self, caller: Caller) -> None:
        """Be one worker's device, on the wall clock."""
        name, then = caller.name, time.monotonic()
        before, quiet_since = self._totals(name), -math.inf
        caller.answer({"protocol": PROTOCOL, "time": then, "busy": before.busy})
        async for order in caller.orders:
            self._tallies[name].rate = rate = order["set"]["rate"]
            await asyncio.sleep(order["seconds"])
            now, totals = time.monotonic(), self._totals(name)
            done = Activity(*np.subtract(totals, before).tolist())
            if done.busy > 0:
                quiet_since = now
            is_silent = now - quiet_since > _MISSED_STARTS * self._holding / self._targets[name]
            waiting = not is_silent and has_work(done, now - then, rate)
            before, then = totals._replace(busy=max(totals.busy, before.busy)), now
            caller.answer({"time": now, "busy": before.busy, "waiting": waiting})
