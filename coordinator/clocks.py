"""What the runtime asks of a coordinator, and the simplest one."""

from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

from prodform.messages.epoch import Epoch, Phase, Question
from prodform.messages.legs import LEGS

_FALSE_ALARM = 1e-3  # the chance that a network which mixes well is said not to
_BATCH = 100  # holding times, so that batches are nearly independent
_FEWEST = 5  # periods in a leg, with its warm-up; 12 batches in all give a variance
_MOST = 21  # over 60 batches in all add little
FEWEST_PERIODS = LEGS * _FEWEST


def false_alarm_each(agents: int) -> float:
    """Return the chance with which each of so many agents may wrongly say it saw no mixing."""
    return _FALSE_ALARM / agents


class Ending(Enum):
    """Why a clock stopped. `prodform/results/verdict.py` turns this into the result's status."""

    CONFIRMED = auto()  # every agent voted "settled" in a measurement at frozen rates
    UNCONFIRMED = auto()  # a budget ran out, or there was no progress
    NOTHING_TO_CONFIRM = auto()  # there was no tolerance to meet


class Outlook(NamedTuple):
    """What the progress display shows."""

    phase: str
    done: float | None  # a guess at the share of the network time that is behind


class Clock(Protocol):
    """Announces epochs until it ends."""

    def next_epoch(self) -> Epoch:
        """Return the epoch to run next."""

    def hear(self, settled: int) -> None:
        """Take the number of agents that voted "settled" on that epoch."""

    def ending(self) -> Ending | None:
        """Return why the run should stop, or None if it goes on."""

    def ending_if_cut_short(self) -> Ending:
        """Return the ending if the wall clock stops the run now."""

    def shaped_by_budget(self) -> bool:
        """Return whether the next epoch, or an earlier one, would differ under a larger budget."""

    def outlook(self) -> Outlook:
        """Return the phase, and a guess at the progress."""

    def state(self) -> dict[str, Any]:
        """Return all that the clock remembers, for a checkpoint."""

    def restore(self, state: dict[str, Any]) -> None:
        """Go back to a state that was saved."""


class Batches:
    """The clock of `simulate`: three legs at fixed rates, each a warm-up and equal batches.

    Some of the medium's `scouts` follow, as far as they take little of the time.
    """

    def __init__(
        self, time: float, unit: float, changes: list[float], agents: int, scouts: int = 0
    ) -> None:
        passed = sorted({0.0, *(at for at in changes if at < time)})
        since = passed[-1]
        self._waits = len(passed) - 1  # epochs that only lead up to the last change
        self._per_leg = int(min(max((time - since) / (LEGS * _BATCH * unit), _FEWEST), _MOST))
        scouts = min(scouts, self._per_leg // _FEWEST)
        if time - since < (FEWEST_PERIODS + 2 * scouts) * unit:
            scouts = 0
        count = LEGS * self._per_leg + 2 * scouts
        self._edges = [*passed[:-1], *(since + (time - since) * i / count for i in range(count))]
        self._edges.append(time)
        self._question = Question(false_alarm=false_alarm_each(agents))
        self._done = 0

    def next_epoch(self) -> Epoch:
        """Return the epoch to run next."""
        start, end = self._edges[self._done : self._done + 2]
        place = max(self._done - self._waits, 0)
        if place < LEGS * self._per_leg:
            origin, since_restart = divmod(place, self._per_leg)
        else:
            scout, since_restart = divmod(place - LEGS * self._per_leg, 2)
            origin = LEGS + scout
        phase = Phase.MEASURING if since_restart else Phase.WARMING_UP
        return Epoch(self._done + 1, start, end, self._question, phase=phase, origin=origin)

    def hear(self, settled: int) -> None:
        """Take the number of agents that voted "settled" on that epoch."""
        self._done += 1

    def ending(self) -> Ending | None:
        """Return why the run should stop, or None if it goes on."""
        return Ending.NOTHING_TO_CONFIRM if self._done == len(self._edges) - 1 else None

    def ending_if_cut_short(self) -> Ending:
        """Return the ending if the wall clock stops the run now."""
        return Ending.NOTHING_TO_CONFIRM

    def shaped_by_budget(self) -> bool:
        """Return whether the next epoch, or an earlier one, would differ under a larger budget."""
        return False

    def outlook(self) -> Outlook:
        """Return the phase, and a guess at the progress."""
        return Outlook("measuring", self._edges[self._done] / self._edges[-1])

    def state(self) -> dict[str, Any]:
        """Return all that the clock remembers, for a checkpoint."""
        return {"epoch": self._done}

    def restore(self, state: dict[str, Any]) -> None:
        """Go back to a state that was saved."""
        self._done = state["epoch"]


class Unbroken(Batches):
    """The same batches with no restart between the legs, so the network keeps to its phase."""

    def next_epoch(self) -> Epoch:
        """Return the epoch to run next."""
        epoch = super().next_epoch()
        return epoch._replace(phase=Phase.MEASURING) if epoch.origin else epoch
