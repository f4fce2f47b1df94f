"""What the runtime asks of a coordinator, and the simplest one."""

from typing import Any, NamedTuple, Protocol

from prodform.tick import Tick


class Outlook(NamedTuple):
    """For the progress display."""

    phase: str
    done: float | None  # a guess at the share of the work that is behind


class Clock(Protocol):
    def next_tick(self) -> Tick: ...

    def hear(self, settled: int) -> None:
        """The count of the agents' votes on the latest tick."""

    def verdict(self) -> str | None:
        """The run's status once it should stop."""

    def verdict_if_cut_short(self) -> str: ...

    def outlook(self) -> Outlook: ...

    def state(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...


class Batches:
    """Measure at fixed rates for `time`: a warm-up, then batches of equal length."""

    def __init__(self, time: float, unit: float, changes: list[float]) -> None:
        settling = max([0.0, *(at for at in changes if at < time)])
        warm = settling + min((time - settling) / 5, max((time - settling) / 100, 20 * unit))
        count = int(min(max((time - warm) / (100 * unit), 10), 60))
        self._warm_ups = sorted({0.0, *(at for at in changes if at < time)})
        batches = [warm + (time - warm) * batch / count for batch in range(count)]
        self._edges = [*self._warm_ups, *batches, time]
        self._epoch = 0

    def next_tick(self) -> Tick:
        start, end = self._edges[self._epoch : self._epoch + 2]
        weight = 1 / max(self._epoch - len(self._warm_ups) + 1, 1)
        return Tick(self._epoch + 1, start, end, 0, weight, True, 0, 0)

    def hear(self, settled: int) -> None:
        self._epoch += 1

    def verdict(self) -> str | None:
        return "finished" if self._epoch == len(self._edges) - 1 else None

    def verdict_if_cut_short(self) -> str:
        return "finished"

    def outlook(self) -> Outlook:
        return Outlook("measuring", self._edges[self._epoch] / self._edges[-1])

    def state(self) -> dict[str, Any]:
        return {"epoch": self._epoch}

    def restore(self, state: dict[str, Any]) -> None:
        self._epoch = state["epoch"]
