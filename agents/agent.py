"""The agent: it hears its own reading, moves its own r, and votes."""

import numpy as np

from prodform.agents.adjustments.adjustment import Chain, Step
from prodform.agents.brief import Brief
from prodform.agents.findings import Findings
from prodform.agents.judge import Answer, Judge
from prodform.agents.statistics.autocorrelation import Autocorrelation
from prodform.agents.users_rule import RuleFailure
from prodform.agents.waking import Awake, updated, where_awake
from prodform.base.arrays import Floats
from prodform.base.state import State, inner, nested
from prodform.errors import InputError
from prodform.messages.epoch import Epoch, Phase, Question
from prodform.messages.heard import Heard
from prodform.messages.reading import Reading


class Agents:
    """One agent, or a pack of them, held as arrays.

    An agent has two values of r. It tunes `r`, which noise keeps moving. It reports `averaged_r`,
    and holds that one still when the coordinator freezes the rates to measure them.
    """

    def __init__(self, brief: Brief, saved: State) -> None:
        self._brief = brief
        self.r: Floats = saved.get("r", brief.start)
        self.averaged_r: Floats = saved.get("held", brief.start)
        self._adjustments = Chain(brief.adjustments, brief.start, saved)
        self._rule_state = brief.rule.init(brief.start) | inner("rule", saved)
        self._judge = Judge(brief, saved)

    def r_for(self, epoch: Epoch) -> Floats:
        """Return the r that the agent uses during this epoch."""
        if epoch.phase is Phase.PROBING:
            return self._judge.next_probe(self.averaged_r, epoch.question)
        if epoch.frozen:
            return self.averaged_r
        return self._adjustments.perturbed(self.r)

    def message(self) -> Floats:
        """Return what the agent tells its neighbours before the next epoch, if its rule talks."""
        return self._brief.rule.message(self.r, self._rule_state)

    def respond(
        self, epoch: Epoch, reading: Reading, autocorrelation: Autocorrelation | None = None,
        heard: Heard | None = None,
    ) -> Answer:  # fmt: skip
        """Take in the reading of one epoch, move r unless it is frozen, and vote.

        `autocorrelation` comes with a reading that is a mean over copies of the network.
        """
        brief, goal = self._brief, self._brief.goal_at(epoch.start)
        r_used = self.r_for(epoch)
        reading = brief.noise.heard(reading, brief.seed, brief.ids, epoch)
        seen = brief.estimator.estimate(reading, r_used, goal.tuning)
        gradient = np.where(goal.tuning, goal.objective.gradient(seen, r_used), 0)
        if not np.isfinite(gradient).all():
            raise InputError(f"the objective's gradient is not finite in epoch {epoch.number}")

        self._judge.begin_epoch(epoch, autocorrelation)
        if epoch.frozen:
            self._judge.record_frozen(epoch, gradient, seen)
        else:
            usual = self._judge.usual_reading(epoch, seen)
            step = Step(epoch, self.r, r_used, goal.objective, seen.with_heard(heard), usual)
            self._tune(
                gradient, step, brief.waking.awake(brief.seed, brief.ids, goal.tuning, epoch)
            )
        return self._judge.vote(epoch, gradient, seen, self.averaged_r, self._adjustments.state)

    def _tune(self, gradient: Floats, step: Step, awake: Awake) -> None:
        epoch = step.epoch
        gradient = self._adjustments.unperturbed(gradient, step)
        self._judge.record_tuning(epoch, gradient, step.seen)

        direction = self._adjustments.update(gradient, step, awake)
        if np.isnan(direction).any():
            raise InputError(
                f"the objective's gain is not finite in epoch {epoch.number}; no `target` or "
                "`scale` of your own may be 0, unless you give a `gain` and stop.absolute"
            )
        try:
            moved, changed = self._brief.rule.update(
                self.r, direction, epoch.step, step.seen, self._rule_state
            )
        except RuleFailure as failure:
            raise failure.in_epoch(epoch.number) from failure.__cause__
        self.r = where_awake(awake, self._brief.domain.project(moved), self.r)
        self._rule_state = updated(self._rule_state, changed, awake)

        if self._brief.averages_r:
            self.averaged_r = self.averaged_r + epoch.weight * (self.r - self.averaged_r)
        else:
            self.averaged_r = self.r

    def findings(self, question: Question) -> Findings:
        """Return what the agent reports at the end of a run."""
        return self._judge.findings(question, self.averaged_r, self.r, self._adjustments.state)

    def tuning_state(self) -> State:
        """Return all that its next steps depend on. That leaves out its evidence."""
        rates = {"r": self.r, "held": self.averaged_r}
        return rates | self._adjustments.state | nested("rule", self._rule_state)

    def state(self) -> State:
        """Return all that the agent remembers, under the names that checkpoints use."""
        return self.tuning_state() | self._judge.state()
