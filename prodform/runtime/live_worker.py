"""A real worker's line to its agent. It travels by value, to nodes that may lack this package."""

import math
import pickle
import threading
import time
from contextlib import suppress
from typing import Any

from prodform.runtime.ray_internals import never_starting_ray


class Worker:
    """No call waits, and reports go in batches. Without its agent it keeps its last rate."""

    def __init__(self, agent: Any, r: float, mean_holding: float, interval: float) -> None:
        self._agent, self._r, self._holding, self._interval = agent, r, mean_holding, interval
        self._busy = False
        self._reply: Any = None
        self._clock: float | None = None
        self._watched = self._active = 0.0
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._agent, self._r, self._holding, self._interval)

    def _account(self) -> None:
        import ray

        now = time.monotonic()
        elapsed = 0 if self._clock is None else now - self._clock
        self._clock = now
        self._watched += elapsed
        self._active += elapsed * self._busy
        with self._lock, never_starting_ray(), suppress(ray.exceptions.RayError):
            if self._agent is None or not ray.is_initialized():
                return
            if self._reply is not None and ray.wait([self._reply], timeout=0)[0]:
                reply, self._reply = self._reply, None
                self._r = pickle.loads(ray.get(reply))
            if self._reply is None and self._watched >= self._interval:
                report = pickle.dumps(("report", (self._watched, self._active), {}))
                self._reply = self._agent.call.remote(report)
                self._watched = self._active = 0.0

    def _hang_up(self) -> None:
        """Once this returns, no thread is in Ray on this worker's behalf, or will be."""
        with self._lock:
            self._agent = self._reply = None

    def start(self) -> None:
        self._account()
        self._busy = True

    def end(self) -> None:
        self._account()
        self._busy = False

    def rate(self) -> float:
        """Attempts per second: wait an exponential time with this rate before each."""
        self._account()
        return math.exp(self._r) / self._holding
