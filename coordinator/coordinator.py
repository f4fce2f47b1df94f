"""Tune until every agent is settled, confirm that at frozen rates, and give up when stuck.

The question put to the agents starts loose and tightens each time that all say yes. That ladder is
how one bit per agent also shows progress, and the lack of it.
"""

import math
from dataclasses import asdict, dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

from prodform.coordinator.clocks import Outlook
from prodform.coordinator.schedules import Schedule
from prodform.errors import InputError
from prodform.tick import Tick

_TOP_RUNG = 0.7
_STUCK = 16  # times the time spent so far, where a rung should take about 2
_CONFIRM_MARGIN = 2.33  # one-sided 1%, which leaves room for looking after every batch
_BATCHES = 48  # per tuning time
_FEWEST_BATCHES, _MOST_BATCHES = 12, 72
_MOST_FAILURES = 6
_OPEN_ENDED = 300  # epochs, where there is neither a tolerance nor a budget


class Stop(NamedTuple):
    tolerance: float
    epochs: int | None = None
    time: float | None = None
    seconds: float | None = None  # kept by the runtime, which has the wall clock

    @property
    def has_budget(self) -> bool:
        return any(limit is not None for limit in (self.epochs, self.time, self.seconds))


@dataclass
class _Stage:
    """Progress since the latest change."""

    began: float = 0.0
    steps: int = 0
    spent: float = 0.0  # network time in tuning
    mass: float = 0.0  # sum of the weights so far
    rung: float = _TOP_RUNG
    rung_reached_at: float = 0.0
    batches: int | None = None  # of the confirmation under way
    failures: int = 0
    retry_at: float = 0.0
    confirmed: bool = False


class Coordinator:
    def __init__(
        self, schedule: Schedule, stop: Stop, voters: int, changes: list[float], patience: float
    ) -> None:
        """`changes` are only the instants; `patience` is the least time to wait for a rung."""
        self._schedule, self._stop, self._voters = schedule, stop, voters
        self._changes, self._patience = changes, patience
        # Tune until all agents' 95% intervals fit at once. Confirming then takes about as long.
        self._tuning_margin = NormalDist().inv_cdf(1 - 0.025 / voters)
        self._epoch, self._steps, self._time = 0, 0, 0.0
        self._stage = _Stage()

    def next_tick(self) -> Tick:
        stage, schedule, start = self._stage, self._schedule, self._time
        if stage.batches is not None:
            end, weight = self._end_of(stage.spent / _BATCHES), 1 / (stage.batches + 1)
            question = self._stop.tolerance, _CONFIRM_MARGIN
            return Tick(self._epoch + 1, start, end, 0, weight, True, *question)
        n = 1 + (stage.steps if schedule.restarts else self._steps)
        step, period = _positive(schedule, "step", n), _positive(schedule, "period", n)
        end = self._end_of(period)
        weight = self._mass_of(end) / (stage.mass + self._mass_of(end))
        if schedule.memory:
            weight = max(weight, (end - start) / period / schedule.memory)
        question = max(stage.rung, self._stop.tolerance), self._tuning_margin
        return Tick(self._epoch + 1, start, end, step, weight, False, *question)

    def _mass_of(self, end: float) -> float:
        """Later periods count for more, so that the start is soon forgotten."""
        return (end - self._time) * (self._stage.steps + 1) ** 2

    def _end_of(self, period: float) -> float:
        """Periods end exactly at changes and at the time budget, and leave no sliver before."""
        limits = [*self._changes, self._stop.time or math.inf]
        limit = min(at for at in [*limits, math.inf] if at > self._time)
        left = limit - self._time
        if left <= period * (1 + 1e-9):
            return limit
        return self._time + (left / 2 if left < 1.25 * period else period)

    def hear(self, settled: int) -> None:
        tick, stage = self.next_tick(), self._stage
        unanimous = settled == self._voters and self._stop.tolerance > 0
        if stage.batches is None:
            stage.mass += self._mass_of(tick.end)
            stage.spent += tick.period
            stage.steps += 1
            self._steps += 1
            if unanimous:
                self._climb(tick.tolerance)
        else:
            stage.batches += 1
            stage.confirmed = unanimous and stage.batches >= _FEWEST_BATCHES
            if stage.batches >= _MOST_BATCHES and not stage.confirmed:
                stage.batches, stage.retry_at = None, 1.5 * stage.spent
                stage.failures += 1
        self._epoch, self._time = tick.epoch, tick.end
        if self._time in self._changes:
            self._stage = _Stage(began=self._time)

    def _climb(self, tolerance: float) -> None:
        stage = self._stage
        stage.rung_reached_at = stage.spent
        if tolerance > self._stop.tolerance:
            stage.rung = tolerance / math.sqrt(2)
        elif stage.spent >= stage.retry_at and not self._awaits_change():
            stage.batches = 0

    def _awaits_change(self) -> bool:
        return any(self._time < at < (self._stop.time or math.inf) for at in self._changes)

    def verdict(self) -> str | None:
        stage, stop = self._stage, self._stop
        if stage.confirmed:
            return "converged"
        if stop.has_budget:
            over = self._epoch >= (stop.epochs or math.inf) or self._time >= (stop.time or math.inf)
        elif self._awaits_change():
            over = False
        elif stop.tolerance == 0:
            over = stage.steps >= _OPEN_ENDED
        else:
            stuck = stage.spent > max(_STUCK * stage.rung_reached_at, self._patience)
            over = stuck or stage.failures >= _MOST_FAILURES
        return self.verdict_if_cut_short() if over else None

    def verdict_if_cut_short(self) -> str:
        return "not-converged" if self._stop.tolerance else "finished"

    def outlook(self) -> Outlook:
        stage, stop = self._stage, self._stop
        shares = [self._epoch / (stop.epochs or math.inf), self._time / (stop.time or math.inf)]
        if stage.batches is not None:
            return Outlook("confirming", max(*shares, 0.5 + 0.5 * stage.batches / _MOST_BATCHES))
        if stage.rung_reached_at and not self._awaits_change():
            # Errors fall as 1/√time, and confirming takes about as long again.
            reached = max(stage.rung * math.sqrt(2), stop.tolerance)
            needed = stage.rung_reached_at * (reached / stop.tolerance) ** 2
            shares.append(0.5 * min(stage.spent / needed, 1))
        return Outlook("tuning", max(shares) or None)

    def state(self) -> dict[str, Any]:
        clock = {"epoch": self._epoch, "steps": self._steps, "time": self._time}
        return clock | {"tolerance": self._stop.tolerance, "stage": asdict(self._stage)}

    def restore(self, state: dict[str, Any]) -> None:
        self._epoch, self._steps, self._time = state["epoch"], state["steps"], state["time"]
        stage = self._stage = _Stage(**state["stage"])
        if state["tolerance"] != self._stop.tolerance:
            stage.batches, stage.confirmed, stage.failures = None, False, 0
            stage.rung_reached_at = stage.spent


def _positive(schedule: Schedule, name: str, n: int) -> float:
    value = float(getattr(schedule, name)(n))
    if not 1e-100 < value < 1e100:
        raise InputError(f"schedule.{name} is {value} in epoch {n}; it must be a positive number")
    return value
