"""What agents are told before a run: their goals, and the parts that they are made of."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.domains.domain import Domain
from prodform.agents.estimators.estimator import Estimator
from prodform.agents.noise import Noise
from prodform.agents.objective import Objective
from prodform.agents.packing import EachAgent, Part, of_agents
from prodform.agents.promises.promise import Promise
from prodform.agents.rule import Rule
from prodform.agents.traits import Traits
from prodform.agents.waking import Waking
from prodform.base.arrays import Flags, Floats, Ints


class Goal(NamedTuple):
    """The objective from some network time on, and which agents pursue it."""

    since: float
    objective: Objective
    tuning: Flags  # false for an agent that is switched off, idle or fixed


@dataclass(frozen=True)
class Brief:
    """All that agents are told. The last axis of each array runs over the agents.

    The parts hold no state and never change, so one brief can start any number of agents.
    """

    ids: EachAgent[Ints]
    start: EachAgent[Floats]  # the first r
    fixed: EachAgent[Flags]  # a fixed agent holds its start, and only measures
    traits: Traits
    goals: Sequence[Goal]
    estimator: Estimator
    adjustments: Sequence[Adjustment]  # with none, the schedule's step is applied as written
    domain: Domain
    promise: Promise
    averages_r: bool = True  # otherwise the latest r is reported, as in the paper
    seed: int = 0  # of the draws for noise and waking
    rule: Rule = field(default_factory=Rule)
    noise: Noise = field(default_factory=Noise)
    waking: Waking = field(default_factory=Waking)
    event_duration: float = 1.0  # how long the effect of one event may be expected to last
    stage_starts: Sequence[float] = ()  # of the stages to keep means of, if there are several

    def goal_at(self, time: float) -> Goal:
        """Return the goal that holds at this network time."""
        return next(goal for goal in reversed(self.goals) if goal.since <= time)

    def of(self, agents: Ints) -> "Brief":
        """Return the brief of some agents, with each part cut down as `packing.py` explains."""

        def cut(whole: Part) -> Part:
            return of_agents(whole, agents)

        return replace(
            cut(self),
            traits=cut(self.traits),
            goals=[Goal(g.since, cut(g.objective), g.tuning[agents]) for g in self.goals],
            estimator=cut(self.estimator),
            adjustments=[cut(adjustment) for adjustment in self.adjustments],
            rule=cut(self.rule),
            waking=cut(self.waking),
            domain=cut(self.domain),
            promise=cut(self.promise),
        )
