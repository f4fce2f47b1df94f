"""A watcher's looks at the state of a run, which count in none of the run's own costs."""

import time
from dataclasses import dataclass

from prodform.base.state import State
from prodform.runtime.copies import Copies
from prodform.runtime.shards import Shards


@dataclass
class Looks:
    """Fetches the state, and adds up what that has cost."""

    shards: Shards | Copies
    seconds: float = 0.0
    bytes: int = 0

    def state(self) -> State:
        """Return the state of the medium and of the agents."""
        began = time.perf_counter()
        first, second = self._exchanged(), self._exchanged()
        state = self.shards.state()
        to_ask = second - first  # since asking for the count adds to it
        self.bytes += self._exchanged() - first + to_ask
        self.seconds += time.perf_counter() - began
        return state

    def _exchanged(self) -> int:
        return self.shards.figures()["bytes_exchanged"]
