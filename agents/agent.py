"""The agent, in arrays: one, or a pack of a million. It hears its own reading, and answers."""

from typing import NamedTuple

import numpy as np

from prodform.agents import rule
from prodform.agents.batch_means import BatchMeans
from prodform.agents.brief import Brief
from prodform.agents.judge import Findings, Judge, reading_in, rows_of
from prodform.agents.memory import TO_CONFIRM, TO_MEASURE, Memory
from prodform.agents.objective import Objective, gradient_of
from prodform.agents.roots import Dither, Probes
from prodform.agents.running_mean import RunningMean
from prodform.agents.sensing import sensed_occupancy
from prodform.agents.split import miss, worst
from prodform.base.arrays import Flags, Floats
from prodform.base.state import State, inner, nested, restored, state_of
from prodform.errors import InputError
from prodform.messages.epoch import Epoch, Question
from prodform.messages.reading import Reading

_ENOUGH_BATCHES = 8  # for a measurement that was cut short to be worth reporting
# The variance of a period's reading over that of an instant's is about twice the network's memory
# over the period. Unless it is small, feedback steers each reading, and their average misleads.
_STEERED, _FLIPPING = 0.03, 0.25
_FLIPPING_AS_ONE = 0.12  # copies average that out, unless feedback throws them all over at once
_WARM = 40  # steps, by which periods are long wherever the network mixes well


class Answer(NamedTuple):
    """To one epoch."""

    settled: Flags
    error: Floats  # relative, in this period alone; for the recorder
    drift: Floats  # relative error on average; for the recorder


class Agents:
    """Each keeps its own r, tunes it from its own readings, and measures at it when frozen."""

    def __init__(self, brief: Brief, state: State) -> None:
        self._brief, count = brief, len(brief.ids)
        self.r: Floats = state.get("r", brief.start)  # used while tuning
        self.held: Floats = state.get("held", brief.start)  # used when frozen, and reported
        self._time = float(state.get("time", 0))
        self._steps = int(state.get("steps", 0))
        self._period = float(state.get("period", 1))  # the longest in tuning
        # Whether its legs differed, under the name that checkpoints have for it.
        self._doubts: Flags = state.get("split", np.zeros(count, bool))
        self._tuning = restored(RunningMean, inner("tuning", state))
        self._frozen = restored(BatchMeans, inner("frozen", state))
        self._probes = self._new_probes(inner("probes", state))
        self._memory = restored(Memory, inner("memory", state))
        self._adapts = brief.momentum or brief.traits.unsure
        self._velocity: Floats = state.get("velocity", np.zeros(brief.start.shape * self._adapts))
        self._trust: Floats = state.get("trust", np.ones(brief.start.shape * self._adapts))
        self._dither = restored(Dither, inner("dither", state))
        if brief.promise == "root":
            self._dither = self._dither or Dither.begin(count)

    def r_for(self, epoch: Epoch) -> Floats:
        brief = self._brief
        if epoch.probing:
            below, above = brief.ends(self.held, epoch.question)
            assert self._probes is not None
            return np.where(self._probes.at_upper, above, below)
        if epoch.frozen or self._dither is None:
            return self.held if epoch.frozen else self.r
        offset = self._dither.offset(brief.ids) * self._unit(self.r)
        return np.clip(self.r + offset, brief.low, brief.high)

    def respond(self, epoch: Epoch, seen: Reading, memory: Memory | None = None) -> Answer:
        """`memory` comes with a reading that is a mean over copies."""
        brief, r = self._brief, self.r_for(epoch)
        self._time = epoch.start
        _, objective, on = brief.at(epoch.start)
        if brief.sensing:
            sensed = sensed_occupancy(seen, r, brief.holding, brief.sensing)
            seen = seen._replace(occupancy=np.where(on, sensed, seen.occupancy))
        gradient = np.where(on, gradient_of(objective, seen, r), 0)
        if not np.isfinite(gradient).all():
            raise InputError(f"the objective's gradient is not finite in epoch {epoch.number}")
        if memory and not (epoch.warming_up or epoch.probing):
            pooled = self._memory if epoch.frozen and self._frozen else None
            self._memory = pooled + memory if pooled else memory
        if epoch.probing and self._probes:
            self._probes.add(gradient, epoch.period)
        elif epoch.frozen:
            self._measure(epoch, gradient, seen)
        else:
            self._tune(epoch, objective, gradient, seen, r)
        if self._tuning is None:  # it only measures
            return Answer(~on, worst(gradient), worst(gradient))
        judge = self._judge(self._frozen or self._tuning, epoch.question)
        if epoch.probing and self._probes:
            sure = judge.points_inwards(seen)
            self._probes.aim(*sure)
            settled = np.logical_and(*sure)
        else:
            settled = judge.within_tolerance(seen)
        settled = (settled | ~on) & ~(self._sees_no_mixing(epoch) & (on | brief.fixed))
        return Answer(settled, worst(miss(gradient) / judge.scale), worst(judge.error))

    def _sees_no_mixing(self, epoch: Epoch) -> Flags:
        objects = self._legs_differ(epoch.question) if epoch.frozen else np.zeros_like(self._doubts)
        if self._memory and epoch.question.final:
            limit = TO_MEASURE if epoch.frozen else TO_CONFIRM
            return objects | self._memory.exceeds(limit, epoch.question.false_alarm)
        return objects

    def _tune(
        self, epoch: Epoch, objective: Objective, gradient: Floats, seen: Reading, used: Floats
    ) -> None:
        brief, r = self._brief, self.r
        if self._dither:
            gradient = self._dither.learn((used - r) / self._unit(r), gradient, epoch.weight)
            if brief.momentum and epoch.question.tolerance:
                self._dither.narrow_to(epoch.question.tolerance / 2)
        self._doubts = self._legs_differ(epoch.question)
        self._frozen, self._probes = None, self._new_probes({})
        rows = rows_of(gradient, seen, brief.traits)
        if epoch.weight == 1 or self._tuning is None:
            usual, self._tuning = seen, RunningMean.begin(rows, epoch.period)
            self._steps, self._doubts = 0, np.zeros_like(self._doubts)
        else:
            usual = reading_in(self._tuning.mean, brief.traits)
            self._tuning.add(rows, epoch.period, epoch.weight)
        if brief.scaled:
            gain = objective.gain(usual, r)
            if brief.traits.serves and (target := objective.target(r)) is not None:
                gain = gain * brief.traits.haste(seen.occupancy, target)
            if self._dither and type(objective).gain is Objective.gain:
                gain = self._dither.gain * self._unit(r)
            gradient = rule.scaled(gradient, epoch.step, gain, reach := objective.reach(r))
            if self._adapts and not self._dither:
                pushed = self._adapted(gradient, reach / epoch.step)
                gradient = rule.scaled(pushed, epoch.step, 1.0, reach)
        self.r = rule.update(r, epoch.step, gradient, brief.low, brief.high)
        self.held = self.held + epoch.weight * (self.r - self.held) if brief.scaled else self.r
        self._period = max(self._period * bool(self._steps), epoch.period)
        self._steps += 1

    def _adapted(self, gradient: Floats, most: Floats | float) -> Floats:
        """By what the agent's own earlier gradients say of its gain."""
        if self._brief.momentum:
            entangled = self._brief.traits.entangled
            pushed, self._velocity, self._trust = rule.accelerated(
                gradient, self._velocity, self._trust, entangled
            )
            return pushed
        pushed, self._trust = rule.emboldened(gradient, self._velocity, self._trust, most)
        self._velocity = gradient
        return pushed

    def _measure(self, epoch: Epoch, gradient: Floats, seen: Reading) -> None:
        assert epoch.leg is not None
        if epoch.warming_up:
            self._frozen = self._frozen if epoch.leg else None
            return
        values = rows_of(gradient, seen, self._brief.traits)
        self._frozen = self._frozen or BatchMeans.begin(values)
        self._frozen.add(values, epoch.period, epoch.leg)

    def _legs_differ(self, question: Question) -> Flags:
        """In the latest measurement that got far enough to tell."""
        if self._frozen is None or self._frozen.count < _ENOUGH_BATCHES:
            return self._doubts
        rows = (1,) if self._brief.promise == "target" else (0, 1)
        chance = np.min([self._frozen.chance_of_one_law(row) for row in rows], axis=0)
        differ: Flags = chance < question.false_alarm / np.maximum(self._brief.traits.routes, 1)
        return worst(differ)

    def _new_probes(self, state: State) -> Probes | None:
        return Probes(self._brief.ids, self._brief.alone, state) if self._brief.probes else None

    def _unit(self, r: Floats) -> Floats | float:
        """The change of r that is a relative change of 1 in the rate."""
        return 1.0 if self._brief.traits.logarithmic else r

    def _judge(self, means: RunningMean | BatchMeans, question: Question) -> Judge:
        slope = self._dither.slope if self._dither else None
        goal = self._brief.at(self._time)
        probes = list(filter(None, self._probes.ends if self._probes else []))
        return Judge(self._brief, goal, self.held, question, means, probes, slope)

    def findings(self, question: Question) -> Findings:
        """From the measurement at frozen rates where there is one, else from the tuning."""
        frozen, tuning = self._frozen, self._tuning
        means = frozen if frozen and (frozen.count >= _ENOUGH_BATCHES or not tuning) else tuning
        assert means is not None
        found = self._judge(means, question).findings(self.r)
        steered = unmixed = np.zeros_like(self._doubts)
        if tuning and means is tuning and self._brief.promise == "target":
            usual = reading_in(tuning.mean, self._brief.traits)
            gain = self._brief.at(self._time).objective.gain(usual, self.held)
            swing = gain * tuning.variance(1) / self._period
            steered = swing * (self._memory.copies if self._memory else 1) > _STEERED
            unmixed = swing > (_FLIPPING_AS_ONE if self._memory else _FLIPPING)
        if self._memory:
            unmixed = unmixed | self._memory.exceeds(TO_MEASURE, question.false_alarm)
            steered = (
                steered | unmixed | (self._memory.exceeds(TO_CONFIRM, 0.5) & (means is tuning))
            )
        unmixed = unmixed & (means is frozen or self._steps >= _WARM)
        return found.without_intervals(steered)._replace(
            unmixed=unmixed | self._legs_differ(question)
        )

    def state(self) -> State:
        state = {"r": self.r, "held": self.held, "split": self._doubts}
        counts = {"time": self._time, "steps": self._steps, "period": self._period}
        state |= {name: np.array(value) for name, value in counts.items()}
        state |= nested("tuning", state_of(self._tuning)) | nested("frozen", state_of(self._frozen))
        state |= nested("dither", state_of(self._dither)) | nested("memory", state_of(self._memory))
        state |= {"velocity": self._velocity, "trust": self._trust} if self._adapts else {}
        return state | nested("probes", self._probes.state() if self._probes else {})
