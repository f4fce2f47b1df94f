"""The peak memory of this process and all that it started."""

import threading
from contextlib import suppress

import psutil


def _in_use() -> int:
    """Shared pages count once where the system can tell."""
    total = 0
    for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
        with suppress(psutil.Error):
            memory = process.memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total


class PeakMemory:
    """Sampled from a thread, within a `with` block."""

    def __init__(self) -> None:
        self.bytes = 0
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._sample, daemon=True)

    def sample(self) -> None:
        self.bytes = max(self.bytes, _in_use())

    def _sample(self) -> None:
        while not self._done.wait(2.0):
            self.sample()

    def __enter__(self) -> "PeakMemory":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        self._thread.join()
