"""Tune until every agent is settled, confirm that at frozen rates, and give up when stuck.

The tolerance in the question to the agents starts loose, and tightens by one *rung* each time that
all say yes. That ladder is how one bit per agent also shows progress, and the lack of it. When all
say yes on the lowest rung, which is the user's tolerance, a confirmation begins.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from prodform.coordinator import forecast
from prodform.coordinator.clocks import Ending, Outlook, false_alarm_each
from prodform.coordinator.confirmation import Confirmation
from prodform.coordinator.schedules import PowerLaw, Schedule
from prodform.errors import InputError
from prodform.messages.epoch import Epoch, Phase, Question
from prodform.messages.legs import LEGS

_TOP_RUNG = 0.7  # loose enough that the first few periods can meet it
_LOWEST_RUNG = 0.02  # of the ladder, where the tolerance is absolute alone
_STUCK = 16  # times the time spent so far, where a rung should take about 2
_CONFIRM_MARGIN = 2.33  # one-sided 1%, which leaves room for looking after every batch
_RETRY_AFTER = 1.5  # times the tuning so far, so that failures cost a bounded share of the run
_MOST_FAILURES = 6  # of confirmations; by then tuning has grown nearly eightfold
_OPEN_ENDED = 300  # epochs, where there is neither a tolerance nor a budget


class Stop(NamedTuple):
    """The tolerance to meet, and the budgets."""

    tolerance: float
    epochs: int | None = None
    time: float | None = None
    seconds: float | None = None  # kept by the runtime, which has the wall clock
    absolute: float = 0.0

    @property
    def has_budget(self) -> bool:
        """Whether any limit on epochs or time is set."""
        return any(limit is not None for limit in (self.epochs, self.time, self.seconds))

    @property
    def lowest_rung(self) -> float:
        """The tolerance at which the ladder ends; 0 if there is none to meet."""
        return self.tolerance or (_LOWEST_RUNG if self.absolute else 0.0)

    def question(self, rung: float, z: float, false_alarm: float) -> Question:
        """Return the question at this rung of the ladder, with both tolerances widened alike."""
        if not self.lowest_rung:
            return Question(rung, z=z, false_alarm=false_alarm)
        widening = max(rung / self.lowest_rung, 1)
        tolerances = self.tolerance * widening, self.absolute * widening
        return Question(*tolerances, z, false_alarm, final=widening == 1)


@dataclass
class _Stage:
    """Progress since the latest change."""

    began: float = 0.0
    steps: int = 0
    spent: float = 0.0  # network time in tuning
    mass: float = 0.0  # sum of the weights so far
    rung: float = _TOP_RUNG
    rung_reached_at: float = 0.0
    batches: int | None = None  # epochs of the confirmation under way
    scouted: int | None = None  # epochs of its scouts, once they have begun
    failures: int = 0
    retry_at: float = 0.0
    confirmed: bool = False


class Coordinator:
    """Announces each epoch, and decides from the count of votes alone what the next one is."""

    def __init__(
        self, schedule: Schedule, stop: Stop, *, voters: int, changes: Sequence[float] = (),
        patience: float = math.inf, unit: float = 1.0, probes: bool = False, scouts: int = 0,
    ) -> None:  # fmt: skip
        """`changes` are only the instants, and `unit` is a typical holding time.

        `patience` is the least time to wait for a rung, `probes` the way to confirm, and
        `scouts` the number of the medium's further starts.
        """
        self._schedule, self._stop, self._voters = schedule, stop, voters
        self._changes, self._patience = changes, patience
        self._unit, self._probes, self._scouts = unit, probes, scouts
        self._done, self._steps, self._time = 0, 0, 0.0
        self._stage = _Stage()
        self._shaped = False
        self._rungs_reached: list[float] = []  # when, for the outlook alone; it is not saved

    def _confirmation(self) -> Confirmation | None:
        done, spent = self._stage.batches, self._stage.spent
        if done is None:
            return None
        return Confirmation(done, spent, self._unit, self._probes, self._schedule.pace)

    def next_epoch(self) -> Epoch:
        """Return the epoch to run next."""
        return self._plan(self._stop.time or math.inf)

    def shaped_by_budget(self) -> bool:
        """Return whether the next epoch, or an earlier one, would differ under a larger budget."""
        early = self._stage.batches is not None and any(at > self._time for at in self._changes)
        return self._shaped or early or self.next_epoch() != self._plan(math.inf)

    def _plan(self, budget: float) -> Epoch:
        stage, schedule, start = self._stage, self._schedule, self._time
        number, false_alarm = self._done + 1, false_alarm_each(self._voters)
        confirmation = self._confirmation()
        if confirmation and stage.scouted is not None:
            scout, warming_up = stage.scouted // 2, stage.scouted % 2 == 0
            end = self._end_of(confirmation.scout_length(self._scouts, warming_up), budget)
            question = self._stop.question(0, _CONFIRM_MARGIN, false_alarm / self._scouts)
            phase = Phase.WARMING_UP if warming_up else Phase.MEASURING
            return Epoch(number, start, end, question, phase=phase, origin=LEGS + scout)
        if confirmation:
            length, leg, phase = confirmation.next_part()
            question = self._stop.question(0, _CONFIRM_MARGIN, false_alarm)
            end = self._end_of(length, budget)
            return Epoch(number, start, end, question, phase=phase, origin=leg)
        n = 1 + (stage.steps if schedule.restarts else self._steps)
        step, period = _positive(schedule, "step", n), _positive(schedule, "period", n)
        end = self._end_of(period, budget)
        weight = self._weight_of(end) / (stage.mass + self._weight_of(end))
        if schedule.memory:
            weight = max(weight, (end - start) / period / schedule.memory)
        # Higher rungs keep the full margin: one that is reached puts off giving up.
        may_hurry = not stage.failures and stage.rung < 2 * self._stop.lowest_rung
        margin = schedule.pace.tuning_margin(self._voters, may_hurry)
        question = self._stop.question(stage.rung, margin, false_alarm)
        return Epoch(number, start, end, question, step=step, weight=weight)

    def _weight_of(self, end: float) -> float:
        """Later periods count for more, so that the start is soon forgotten."""
        return (end - self._time) * (self._stage.steps + 1) ** 2

    def _end_of(self, period: float, budget: float) -> float:
        """Periods end exactly at changes and at the time budget, and leave no sliver before."""
        limit = min(at for at in [*self._changes, budget, math.inf] if at > self._time)
        left = limit - self._time
        if self._schedule.whole:
            return min(self._time + math.ceil(period), limit)
        if left <= period * (1 + 1e-9):
            return limit
        return self._time + (left / 2 if left < 1.25 * period else period)

    def hear(self, settled: int) -> None:
        """Take the number of agents that voted "settled" on that epoch."""
        epoch = self.next_epoch()
        self._shaped = self.shaped_by_budget()
        unanimous = settled == self._voters and self._stop.lowest_rung > 0
        if self._stage.scouted is not None:
            self._hear_scout(self._stage.scouted + 1, unanimous)
        elif confirmation := self._confirmation():
            self._hear_confirmation(confirmation._replace(done=confirmation.done + 1), unanimous)
        else:
            self._hear_tuning(epoch, unanimous)
        self._done, self._time = epoch.number, epoch.end
        if self._time in self._changes:
            self.start_over()

    def _hear_confirmation(self, confirmation: Confirmation, unanimous: bool) -> None:
        stage = self._stage
        stage.batches = confirmation.done
        if unanimous and confirmation.may_pass:
            self._hear_scout(0, unanimous)
        elif confirmation.share_used >= 1:
            self._fail_confirmation()

    def _hear_scout(self, scouted: int, unanimous: bool) -> None:
        """Each scout takes two epochs, and so many epochs of them have now passed."""
        if not unanimous:
            self._fail_confirmation()
            return
        self._stage.scouted = scouted
        self._stage.confirmed = scouted == 2 * self._scouts

    def _fail_confirmation(self) -> None:
        self.drop_confirmation()
        self._stage.retry_at = _RETRY_AFTER * self._stage.spent
        self._stage.failures += 1

    def _hear_tuning(self, epoch: Epoch, unanimous: bool) -> None:
        stage = self._stage
        stage.mass += self._weight_of(epoch.end)
        stage.spent += epoch.period
        stage.steps += 1
        self._steps += 1
        if unanimous:
            self._tighten()

    def _tighten(self) -> None:
        stage = self._stage
        stage.rung_reached_at = stage.spent
        self._rungs_reached = [*self._rungs_reached[-2:], stage.spent]
        if stage.rung > self._stop.lowest_rung:
            stage.rung /= math.sqrt(2)
        elif stage.spent >= stage.retry_at and not self._awaits_change():
            stage.batches = 0  # a confirmation begins

    def _awaits_change(self) -> bool:
        return any(self._time < at < (self._stop.time or math.inf) for at in self._changes)

    def ending(self) -> Ending | None:
        """Return why the run should stop, or None if it goes on."""
        stage, stop = self._stage, self._stop
        if stage.confirmed:
            return Ending.CONFIRMED
        if stop.has_budget:
            over = self._done >= (stop.epochs or math.inf) or self._time >= (stop.time or math.inf)
        elif self._awaits_change():
            over = False
        elif not stop.lowest_rung:
            over = stage.steps >= _OPEN_ENDED
        else:
            stuck = stage.spent > max(_STUCK * stage.rung_reached_at, self._patience)
            over = stuck or stage.failures >= _MOST_FAILURES
        return self.ending_if_cut_short() if over else None

    def ending_if_cut_short(self) -> Ending:
        """Return the ending if the wall clock stops the run now."""
        return Ending.UNCONFIRMED if self._stop.lowest_rung else Ending.NOTHING_TO_CONFIRM

    def outlook(self) -> Outlook:
        """Return the phase, and a guess at the share of the network time that is behind."""
        stage, stop = self._stage, self._stop
        left = min((stop.time or math.inf) - self._time, self._time_to_confirm())
        epochs_left = (stop.epochs or math.inf) - self._done
        if not (stop.lowest_rung or stop.has_budget or self._awaits_change()):
            epochs_left = _OPEN_ENDED - stage.steps
        if stage.batches is None and epochs_left < math.inf:
            steps = stage.steps if self._schedule.restarts else self._steps
            left = min(left, self._periods_ahead(steps, int(epochs_left)))
        done = self._time / (self._time + left) if 0 <= left < math.inf and self._time else None
        return Outlook("tuning" if stage.batches is None else "confirming", done)

    def _periods_ahead(self, steps: int, more: int) -> float:
        """A user's own function is asked only for the epochs that are run."""
        period = self._schedule.period
        if isinstance(period, PowerLaw):
            return forecast.periods_ahead(period, steps, more)
        return more * self._time / max(self._done, 1)

    def _time_to_confirm(self) -> float:
        stage, lowest = self._stage, self._stop.lowest_rung
        if confirmation := self._confirmation():
            return confirmation.time_left(self._scouts, stage.scouted)
        if not (lowest and stage.rung_reached_at) or self._awaits_change():
            return math.inf
        rungs = 1 + 2 * math.log2(stage.rung / lowest)  # from the last one reached
        tuning = stage.retry_at - stage.spent
        if not stage.failures or tuning <= 0:
            reached_at = self._rungs_reached or [stage.rung_reached_at]
            tuning = forecast.tuning_left(stage.spent, reached_at, rungs)
        ahead = Confirmation(0, stage.spent + tuning, self._unit, self._probes, self._schedule.pace)
        return tuning + ahead.time_left(self._scouts, None)

    def state(self) -> dict[str, Any]:
        """Return all that the clock remembers, for a checkpoint."""
        clock = {"epoch": self._done, "steps": self._steps, "time": self._time}
        stop, stage = self._stop._asdict(), asdict(self._stage)
        return clock | {"stop": stop, "stage": stage, "shaped": self._shaped}

    def restore(self, state: dict[str, Any]) -> None:
        """Go back to a saved state. A confirmation stands only under the [stop] that it had."""
        self._done, self._steps, self._time = state["epoch"], state["steps"], state["time"]
        stage = self._stage = _Stage(**state["stage"])
        self._rungs_reached = []
        self._shaped, before = state["shaped"], Stop(**state["stop"])
        if stage.confirmed and stage.scouted is None:  # by a release that had no scouts
            self._hear_scout(0, unanimous=True)
        if (before.tolerance, before.absolute) != (self._stop.tolerance, self._stop.absolute):
            self.drop_confirmation()
            stage.failures, stage.rung_reached_at = 0, stage.spent
        elif self._awaits_change() or (state["stage"]["confirmed"] and before != self._stop):
            self.drop_confirmation()

    def drop_confirmation(self) -> None:
        """Drop the latest confirmation, whether it is under way or passed."""
        self._stage.batches = self._stage.scouted = None
        self._stage.confirmed = False

    def start_over(self) -> None:
        """Tune as after a change."""
        self._stage, self._rungs_reached = _Stage(began=self._time), []


def _positive(schedule: Schedule, name: str, n: int) -> float:
    value = float(getattr(schedule, name)(n))
    if not 1e-100 < value < 1e100:
        raise InputError(f"schedule.{name} is {value} in epoch {n}; it must be a positive number")
    return value
