"""A real worker's side of `Live`. It travels by value, to nodes that may lack this package."""

import mmap
import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from prodform.runtime.ray_internals import never_starting_ray

# The places of the numbers that a worker shares with its device.
_RATE, _BUSY, _ASKED, _STARTED = range(4)


class Activity(NamedTuple):
    """What a worker has done, in all or in some time."""

    busy: float = 0.0  # seconds
    asked: float = 0.0  # calls of `rate`
    started: float = 0.0


class Tally:
    """A worker's rate and its totals, in memory that a forked process shares.

    Each number has one writer and is written whole, so no lock is needed.
    """

    def __init__(self, rate: float) -> None:
        self._numbers = memoryview(mmap.mmap(-1, 4 * 8)).cast("d")
        self.rate = rate

    @property
    def rate(self) -> float:
        """Attempts per second."""
        return self._numbers[_RATE]

    @rate.setter
    def rate(self, rate: float) -> None:
        self._numbers[_RATE] = rate

    def _busy(self, now: float) -> float:
        # While it is active, the number is its busy time less the clock's reading, and so negative.
        stored = self._numbers[_BUSY]
        return max(stored + now, 0.0) if stored < 0 else stored

    def note(self, is_active: bool) -> None:
        """Note that an activity starts, or ends."""
        now = time.monotonic()
        self._numbers[_BUSY] = self._busy(now) - now * is_active
        self._numbers[_STARTED] += is_active

    def ask(self) -> float:
        """Return the rate, and count the question."""
        self._numbers[_ASKED] += 1
        return self.rate

    def activity(self) -> Activity:
        """Return the totals."""
        return Activity(
            self._busy(time.monotonic()), self._numbers[_ASKED], self._numbers[_STARTED]
        )


class Worker:
    """No call waits. Without its agent, a worker keeps its last rate."""

    def __init__(self, tally: Tally, copy: Callable[[], tuple[Any, ...]]) -> None:
        """`copy` returns the arguments of a `FarWorker`."""
        self._tally, self._copy = tally, copy

    def __reduce__(self) -> tuple[Any, ...]:
        return FarWorker, self._copy()

    def start(self) -> None:
        """Say that the worker has become active."""
        self._tally.note(is_active=True)

    def end(self) -> None:
        """Say that it no longer is."""
        self._tally.note(is_active=False)

    def rate(self) -> float:
        """Return the attempts per second: wait an exponential time with this rate before each."""
        return self._tally.ask()


class FarWorker(Worker):
    """A copy in another process. It reports to a relay on Ray in batches, and hears its rate."""

    def __init__(self, relay: Any, name: str, rate: float, interval: float) -> None:
        super().__init__(Tally(rate), lambda: (relay, name, self._tally.rate, interval))
        self._relay, self._name, self._interval = relay, name, interval
        self._reported, self._due = Activity(), 0.0
        self._reply: Any = None
        self._lock = threading.Lock()

    def _report(self) -> None:
        import ray

        if self._relay is None or time.monotonic() < self._due or not ray.is_initialized():
            return
        with self._lock, never_starting_ray(), suppress(ray.exceptions.RayError):
            if self._reply is not None:
                if not ray.wait([self._reply], timeout=0)[0]:
                    return
                reply, self._reply = self._reply, None
                self._tally.rate = pickle.loads(ray.get(reply)) or self._tally.rate
            totals = self._tally.activity()
            news = [now - before for now, before in zip(totals, self._reported, strict=True)]
            self._reported, self._due = totals, time.monotonic() + self._interval
            self._reply = self._relay.call.remote(pickle.dumps(("report", (self._name, news), {})))

    def start(self) -> None:
        """Say that the worker has become active."""
        super().start()
        self._report()

    def end(self) -> None:
        """Say that it no longer is."""
        super().end()
        self._report()

    def rate(self) -> float:
        """Return the attempts per second."""
        self._report()
        return super().rate()
