"""A live agent without its input and output: a device's totals go in, and settings come out."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.agents.agent import Agents
from prodform.agents.brief import Goal
from prodform.agents.promises.floor import FloorPromise
from prodform.agents.promises.target import TargetPromise
from prodform.base.arrays import Floats
from prodform.base.state import State as Arrays
from prodform.live.assignment import Assignment
from prodform.live.meter import Meter, Untrue
from prodform.live.protocol import Garbage, Line, number_in
from prodform.live.standing import Standing, State
from prodform.messages.epoch import Epoch, Question
from prodform.messages.heard import Heard
from prodform.objectives.kind import kind_of
from prodform.problem.world import Settings

STEP = 0.3  # constant, so that the agent follows a change however late that comes
_MEMORY = 40.0  # periods, for its recent averages
_AMPLE_EVENTS = 8.0  # in a period. With fewer, steps are smaller and averages longer in proportion.
_RISE_UNSEEN = 1.0  # in r, while nothing happens and the device does not say that work waits
_QUESTION = Question()  # nobody takes a vote


class Memory(TypedDict, total=False):
    """What an agent goes on from after a restart. It is plain enough for JSON."""

    clock: float
    updates: int
    skipped: int
    seconds_judged: float
    seconds_met: float
    before: float | None
    standing: dict[str, Any]
    arrays: dict[str, Any]


class Sample(NamedTuple):
    """One period, for an agent's trace."""

    end: float
    seconds: float
    level: float
    goal: float  # NaN if it has none
    r: float


class NoWindup(Adjustment):
    """Drops a shortfall where the device had no more to do, since no rate would have helped."""

    def update(self, gradient: Floats, state: Arrays, step: Step) -> tuple[Floats, Arrays]:
        """Return the gradient, or 0 in place of a negative one."""
        is_sated = step.seen.measurements["waiting"] == 0
        return np.where(is_sated, np.maximum(gradient, 0), gradient), {}


class Tuner:
    """Call `greet` with a device's first line, and then `settings` and `take` in turn.

    `clock` counts the seconds that its devices have reported, one after another.
    """

    def __init__(self, assignment: Assignment, saved: Memory) -> None:
        self.clock = saved.get("clock", 0.0)
        self.updates, self.skipped = saved.get("updates", 0), saved.get("skipped", 0)
        self.seconds_judged = saved.get("seconds_judged", 0.0)
        self.seconds_met = saved.get("seconds_met", 0.0)
        self.standing = Standing(**saved.get("standing", {}))
        self.before = saved.get("before")  # its level under the settings that it first found
        self._meter: Meter | None = None
        self._first_line: Mapping[str, Any] = {}
        arrays = {name: np.array(values) for name, values in saved.get("arrays", {}).items()}
        self._begin(assignment, arrays)

    def reassign(self, assignment: Assignment) -> None:
        """Take up a new goal or new bounds, from the present r."""
        self._begin(assignment, self._agent.tuning_state())

    def _begin(self, assignment: Assignment, arrays: Arrays) -> None:
        self.assignment, brief = assignment, assignment.brief
        self._controls = assignment.controls.for_device(self._first_line)
        self._is_floor = isinstance(brief.promise, FloorPromise)
        self._brief = replace(
            brief,
            adjustments=[NoWindup(), *brief.adjustments],
            promise=TargetPromise() if self._is_floor else brief.promise,  # for the whole error
        )
        self._restart_at(arrays.get("r", brief.start), arrays)
        self._pursue(brief.goal_at(self.clock))

    def _restart_at(self, r: Floats, arrays: Arrays) -> None:
        r = self._brief.domain.project(r)
        fresh = Agents(self._brief, {}).tuning_state()
        # The scenario may have had another rule, whose state means nothing to this one.
        is_alike = {n: np.shape(v) for n, v in arrays.items()} == {
            n: np.shape(v) for n, v in fresh.items()
        }
        self._agent = Agents(self._brief, (arrays if is_alike else {}) | {"r": r})
        self._r_when_last_active = self.r

    def _pursue(self, goal: Goal) -> None:
        brief, controls = self._brief, self.assignment.controls
        self._goal, aim = goal, controls.goal(goal.objective, brief.start)
        if aim != self.standing.aim:
            if 0 in (aim, self.standing.aim):  # steps would never get there, or back
                natural = kind_of(goal.objective).natural_r(brief.traits) + np.zeros(1)
                self._restart_at(natural, self._agent.tuning_state())
            self.standing = Standing(aim)
        events = aim * self.assignment.period / controls.grain if aim else math.inf
        self._pace = min(events / _AMPLE_EVENTS, 1.0)

    @property
    def r(self) -> float:
        """The agent's present r."""
        return float(self._agent.r[0])

    @property
    def goal(self) -> float | None:
        """The level that it wants now."""
        return self.assignment.controls.goal(self._goal.objective, self._agent.r)

    @property
    def is_tuning(self) -> bool:
        """False while it is switched off, or has a goal of 0."""
        return bool(self._goal.tuning[0])

    @property
    def state(self) -> State:
        """Whether it meets its goal."""
        if not self.is_tuning:
            return "idle"
        return self.standing.state(self.assignment.tolerance, _MEMORY / self._pace, self._is_floor)

    def _r_in_use(self) -> float:
        return float(self._agent.r_for(Epoch(0, 0, 0, _QUESTION))[0])

    def settings(self) -> Settings:
        """Return what the device is to apply in the next period."""
        return self._controls.settings(self._r_in_use())

    def message(self) -> float:
        """Return what its rule tells the neighbours."""
        return float(self._agent.message()[0])

    def greet(self, first: Line) -> None:
        """Count from this line of a new device."""
        self._meter, self._first_line = Meter(first), first.fields
        self._controls = controls = self.assignment.controls.for_device(first.fields)
        if self.before is None:
            with suppress(Garbage):
                level = number_in(first.fields, "before") / controls.per_level
                self.before = level if 0 <= level <= controls.most else None
        self._move_clock(first, 0.0)

    def _move_clock(self, line: Line, seconds: float) -> None:
        self.clock = line.time if self.assignment.shares_clock else self.clock + seconds
        if (goal := self._brief.goal_at(self.clock)) is not self._goal:
            self._pursue(goal)

    def take(self, line: Line, heard: Heard | None = None) -> Sample:
        """Take a step. A line that is `Garbage` or `Untrue` raises that, and moves no rate."""
        assert self._meter, "a device speaks first"
        assignment, standing, goal = self.assignment, self.standing, self.goal
        expected = max(goal or 0, standing.level) if goal or standing.periods else None
        try:
            seconds, level = self._meter.span(
                line, assignment.controls, assignment.period, expected
            )
        except Untrue:
            self.skipped += 1
            self._move_clock(line, assignment.period)
            raise
        r = self._r_in_use()
        error = self._step(seconds, level, line.waiting, heard)
        standing.add(seconds, level, error, line.waiting is False, _MEMORY / self._pace)
        if (state := self.state) not in ("starting", "idle"):
            self.seconds_judged += seconds
            self.seconds_met += seconds * (state == "met")
        wanted = goal if goal is not None and self.is_tuning else math.nan
        self._move_clock(line, seconds)
        return Sample(self.clock, seconds, level, wanted, r)

    def _step(
        self, seconds: float, level: float, waiting: bool | None, heard: Heard | None
    ) -> float:
        """Move r, and return the period's relative error."""
        if level > 0:
            self._r_when_last_active = self.r
        if waiting is None:  # then a starved device cannot be told from one that has no work
            waiting = level > 0 or self.r < self._r_when_last_active + _RISE_UNSEEN
        reading = self.assignment.controls.reading(level)
        measurements = {**reading.measurements, "waiting": np.array([float(waiting)])}

        number, own_step = self.updates + 1, self.assignment.step
        step = own_step(number) if own_step else STEP * self._pace
        weight = self.standing.weight(_MEMORY / self._pace)
        epoch = Epoch(number, self.clock, self.clock + seconds, _QUESTION, step, weight)
        answer = self._agent.respond(
            epoch, reading._replace(measurements=measurements), None, heard
        )
        self.updates = number
        return float(np.nan_to_num(answer.error[0], posinf=1e6, neginf=-1e6))

    def memory(self) -> Memory:
        """Return what a new tuner needs in order to go on from here."""
        return Memory(
            clock=self.clock,
            updates=self.updates,
            skipped=self.skipped,
            seconds_judged=self.seconds_judged,
            seconds_met=self.seconds_met,
            before=self.before,
            standing=vars(self.standing).copy(),
            arrays={name: array.tolist() for name, array in self._agent.tuning_state().items()},
        )
