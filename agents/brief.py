"""What agents are told before a run."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from prodform.agents.objective import Objective, Promise
from prodform.agents.sensing import Sensing
from prodform.agents.split import miss, worst
from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats, Ints
from prodform.messages.epoch import Question
from prodform.messages.reading import Reading

Whole = TypeVar("Whole")


class Goal(NamedTuple):
    """The aim from some time on, and who pursues it: not an agent that is off, idle or fixed."""

    since: float
    objective: Objective
    on: Flags


@dataclass(frozen=True)
class Brief:
    """All that agents are told. The last axis of each array runs over the agents."""

    goals: Sequence[Goal]
    ids: Ints
    start: Floats
    low: Floats
    high: Floats
    holding: Floats  # as declared
    traits: Traits
    promise: Promise = "target"
    spell: float = 1.0  # how long the effect of one event may be expected to last
    alone: bool = False  # there is no other agent
    sensing: Sensing | None = None
    scaled: bool = True  # use the objective's gain, and report an average of r
    momentum: bool = False  # with that gain; it suits readings that have little noise
    fixed: Flags | np.bool_ = np.False_  # it holds its start, and only measures

    def at(self, time: float) -> Goal:
        return next(goal for goal in reversed(self.goals) if goal.since <= time)

    def of(self, agents: Ints) -> "Brief":
        """Any attribute with an entry per agent is split up, in objectives and traits too."""

        def part_of(whole: Whole) -> Whole:
            part = copy.copy(whole)
            for name, value in vars(whole).items():
                if isinstance(value, np.ndarray) and value.shape in (
                    self.ids.shape,
                    self.start.shape,
                ):
                    vars(part)[name] = value[..., agents]
            return part

        goals = [Goal(since, part_of(objective), on[agents]) for since, objective, on in self.goals]
        return replace(part_of(self), goals=goals, traits=part_of(self.traits))

    @property
    def probes(self) -> bool:
        """The promise is about r, so it is confirmed by a change in the gradient's sign."""
        return self.promise in ("optimum", "root")

    @property
    def is_bounded(self) -> Flags | np.bool_:
        """Ending on a bound is worth a mention."""
        return ~self.fixed & (not self.traits.splits)

    def ends(self, r: Floats, question: Question) -> tuple[Floats, Floats]:
        """The least and the greatest root that this r is within the tolerance of."""
        factors = np.array([[1 / (1 + question.tolerance)], [1 / (1 - question.tolerance)]])
        below, above = r + np.log(factors) if self.traits.logarithmic else r * factors
        return (
            np.maximum(np.minimum(below, r - question.absolute), self.low),
            np.minimum(np.maximum(above, r + question.absolute), self.high),
        )


def allowance(
    objective: Objective, scale: Floats, r: Floats, question: Question
) -> tuple[Floats, Floats]:
    """The largest gradient that is within the tolerance, and the one that is an error of 100%."""
    if not question.absolute:
        return question.tolerance * scale, scale
    if (target := objective.target(r)) is not None:
        scale = scale * (target != 0)  # the stand-in for a target of 0 is not needed
    allowed = np.maximum(question.tolerance * scale, question.absolute)
    return allowed, np.maximum(scale, question.absolute / (question.tolerance or 1))


def beyond_tolerance(
    objective: Objective, reading: Reading, r: Floats, question: Question
) -> Flags:
    """Judge a reading that has no noise."""
    allowed, _ = allowance(objective, objective.scale(reading, r), r, question)
    return worst(np.abs(miss(objective.gradient(reading, r))) > allowed)
