"""What the runtime asks of a coordinator, and the simplest one."""

from typing import Any, NamedTuple, Protocol

from prodform.messages.epoch import LEGS, Epoch, Question

_FALSE_ALARM = 1e-3  # the chance that a network which mixes well is said not to
_BATCH = 100  # holding times, so that batches are nearly independent
_FEWEST, _MOST = 5, 21  # periods in a leg: 12 batches give a variance, and over 60 add little
FEWEST_PERIODS = LEGS * _FEWEST


def false_alarm_each(agents: int) -> float:
    return _FALSE_ALARM / agents


class Outlook(NamedTuple):
    """For the progress display."""

    phase: str
    done: float | None  # a guess at the share of the work that is behind


class Clock(Protocol):
    """Announces epochs until it has a verdict."""

    def next_epoch(self) -> Epoch: ...

    def hear(self, settled: int) -> None:
        """The count of the agents' votes on the latest epoch."""

    def verdict(self) -> str | None:
        """The run's status once it should stop."""

    def verdict_if_cut_short(self) -> str: ...

    def shaped_by_budget(self) -> bool:
        """Whether the next epoch, or an earlier one, would differ under a larger time budget."""

    def outlook(self) -> Outlook: ...

    def state(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...


class Batches:
    """Measure at fixed rates until `time`, in legs of a warm-up and some equal batches."""

    def __init__(self, time: float, unit: float, changes: list[float], agents: int) -> None:
        passed = sorted({0.0, *(at for at in changes if at < time)})
        since, self._waits = passed[-1], len(passed) - 1
        self._per_leg = int(min(max((time - since) / (LEGS * _BATCH * unit), _FEWEST), _MOST))
        count = LEGS * self._per_leg
        self._edges = [*passed[:-1], *(since + (time - since) * i / count for i in range(count))]
        self._edges.append(time)
        self._question = Question(false_alarm=false_alarm_each(agents))
        self._done = 0

    def next_epoch(self) -> Epoch:
        start, end = self._edges[self._done : self._done + 2]
        leg, batch = divmod(max(self._done - self._waits, 0), self._per_leg)
        return Epoch(self._done + 1, start, end, self._question, leg=leg, warming_up=batch == 0)

    def hear(self, settled: int) -> None:
        self._done += 1

    def verdict(self) -> str | None:
        return "finished" if self._done == len(self._edges) - 1 else None

    def verdict_if_cut_short(self) -> str:
        return "finished"

    def shaped_by_budget(self) -> bool:
        return False

    def outlook(self) -> Outlook:
        return Outlook("measuring", self._edges[self._done] / self._edges[-1])

    def state(self) -> dict[str, Any]:
        return {"epoch": self._done}

    def restore(self, state: dict[str, Any]) -> None:
        self._done = state["epoch"]
