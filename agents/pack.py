"""A pack of agents: one, or a million. Each hears a tick and its own reading, and answers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from prodform.agents import rule
from prodform.agents.meter import Meter
from prodform.agents.objectives import Objective, accepts_bounds, part_of
from prodform.agents.sensing import Sensing, sensed_occupancy
from prodform.arrays import Flags, Floats, Ints
from prodform.errors import InputError
from prodform.reading import Reading
from prodform.state import State, inner, nested
from prodform.tick import Tick

_GRADIENT, _OCCUPANCY = 0, 1  # rows of a meter; blocking follows, where it is measured
_ON_BOUND = 1e-3  # of a step's reach; an average of r this near a bound is on it
_ENOUGH_PERIODS = 8


class Goal(NamedTuple):
    since: float
    objective: Objective
    on: Flags


@dataclass(frozen=True)
class Brief:
    """All that agents are told. Each array has an entry per agent."""

    goals: Sequence[Goal]
    start: Floats
    low: Floats
    high: Floats
    holding: Floats  # as declared
    sensing: Sensing | None = None
    scaled: bool = True  # use the objective's gain, and report an average of r

    def at(self, time: float) -> Goal:
        return next(goal for goal in reversed(self.goals) if goal.since <= time)

    def of(self, agents: Ints) -> "Brief":
        count = len(self.start)
        goals = [
            Goal(since, part_of(objective, agents, count), on[agents])
            for since, objective, on in self.goals
        ]
        arrays = {name: getattr(self, name)[agents] for name in ("start", "low", "high", "holding")}
        return replace(self, goals=goals, **arrays)


class Answer(NamedTuple):
    settled: Flags
    error: Floats  # relative, in this period alone; for the recorder
    drift: Floats  # relative error on average; for the recorder


class Findings(NamedTuple):
    """What the agents report at the end. nan stands for unknown or not applicable."""

    r: Floats
    target: Floats
    occupancy: Floats
    ci95: Floats
    blocking: Floats
    at_bound: Flags
    error: Floats


class Pack:
    def __init__(self, brief: Brief, state: State) -> None:
        self._brief = brief
        self.r: Floats = state.get("r", brief.start)  # used while tuning
        self.held: Floats = state.get("held", brief.start)  # used when frozen, and reported
        self._time = float(state.get("time", 0))
        self._meters = {
            phase: Meter.restore(saved)
            for phase in ("tuning", "frozen")
            if (saved := inner(phase, state))
        }

    def r_for(self, tick: Tick) -> Floats:
        return self.held if tick.frozen else self.r

    def respond(self, tick: Tick, seen: Reading) -> Answer:
        brief = self._brief
        self._time = tick.start
        _, objective, on = brief.at(tick.start)
        r = self.r_for(tick)
        if brief.sensing:
            seen = seen._replace(occupancy=sensed_occupancy(seen, r, brief.holding, brief.sensing))
        gradient = np.where(on, objective.gradient(seen, r), 0)
        if not np.isfinite(gradient).all():
            raise InputError(f"the objective's gradient is not finite in epoch {tick.epoch}")
        usual = seen if tick.weight == 1 else self._usual(self._meters[_phase(tick)])
        meter = self._record(tick, gradient, seen)
        if not tick.frozen:
            self._tune(tick, objective, gradient, usual)
        scale = objective.scale(self._usual(meter), self.held)
        drift = self._drift(objective, meter) / scale
        margin = meter.half_width(tick.margin, _GRADIENT)
        settled = np.abs(drift) + margin / scale <= tick.tolerance
        # A bound is as far as tuning can get. Whether it is far enough shows at frozen rates.
        if not tick.frozen or accepts_bounds(objective, r):
            settled |= self._pressing(meter, margin)
        return Answer(settled | ~on, gradient / scale, drift)

    def _tune(self, tick: Tick, objective: Objective, gradient: Floats, usual: Reading) -> None:
        brief, r = self._brief, self.r
        if brief.scaled:
            gradient = rule.scaled(
                gradient, tick.step, objective.gain(usual, r), objective.reach(r)
            )
        self.r = rule.update(r, tick.step, gradient, brief.low, brief.high)
        self.held = self.held + tick.weight * (self.r - self.held) if brief.scaled else self.r

    def _record(self, tick: Tick, gradient: Floats, seen: Reading) -> Meter:
        blocking = [] if seen.blocking is None else [seen.blocking]
        values = np.array([gradient, seen.occupancy, *blocking])
        if not tick.frozen:
            self._meters.pop("frozen", None)
        if tick.weight == 1:
            self._meters[_phase(tick)] = Meter.begin(values, tick.period)
        else:
            self._meters[_phase(tick)].add(values, tick.period, tick.weight)
        return self._meters[_phase(tick)]

    @staticmethod
    def _usual(meter: Meter) -> Reading:
        return Reading(*meter.mean[_OCCUPANCY:])

    def _bounds_reached(self) -> tuple[Flags, Flags]:
        slack = _ON_BOUND * self._brief.at(self._time).objective.reach(self.held)
        return self.held <= self._brief.low + slack, self.held >= self._brief.high - slack

    def _pressing(self, meter: Meter, margin: Floats | float) -> Flags:
        """On a bound, and surely wanting to go beyond it."""
        at_low, at_high = self._bounds_reached()
        gradient = meter.mean[_GRADIENT]
        pressing: Flags = (at_low & (gradient > margin)) | (at_high & (gradient < -margin))
        return pressing

    def _stopped_short(self, meter: Meter) -> Flags:
        """The latest r is on a bound and surely wants more, though its average is not there yet."""
        gradient, margin = meter.mean[_GRADIENT], meter.half_width(3, _GRADIENT)
        low, high = self.r == self._brief.low, self.r == self._brief.high
        stopped: Flags = (low & (gradient > margin)) | (high & (gradient < -margin))
        return stopped

    def _drift(self, objective: Objective, meter: Meter) -> Floats:
        gradient: Floats = meter.mean[_GRADIENT]
        if accepts_bounds(objective, self.held):
            return np.where(self._pressing(meter, 0), 0, gradient)
        return gradient

    def findings(self) -> Findings:
        """From the measurement at frozen rates where there is one, else from the tuning."""
        _, objective, on = self._brief.at(self._time)
        meter = self._meters.get("frozen")
        if meter is None or ("tuning" in self._meters and 1 / meter.focus < _ENOUGH_PERIODS):
            meter = self._meters["tuning"]
        usual = self._usual(meter)
        unknown = np.full(len(on), np.nan)
        target = objective.target(self.held)
        scale = objective.scale(usual, self.held)
        return Findings(
            self.held,
            unknown if target is None else np.where(on, target, np.nan),
            usual.occupancy,
            meter.half_width(1.96, _OCCUPANCY),
            unknown if usual.blocking is None else usual.blocking,
            np.logical_or(*self._bounds_reached()) | self._stopped_short(meter),
            self._drift(objective, meter) / scale,
        )

    def state(self) -> State:
        state = {"r": self.r, "held": self.held, "time": np.array(self._time)}
        for phase, meter in self._meters.items():
            state |= nested(phase, meter.state())
        return state


def _phase(tick: Tick) -> str:
    return "frozen" if tick.frozen else "tuning"
