"""The signals that ask a process to stop, and how to put them off for a moment."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

ENDINGS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


@contextmanager
def handled(numbers: Iterable[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    """Have `handler` hear these signals. Only the main thread may call this."""
    with ExitStack() as stack:
        for number in numbers:
            stack.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """For brief work that must not be left half done. A stop takes effect once that is over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    is_stopping = isinstance(sys.exception(), KeyboardInterrupt)
    heard_by_python = [ending for ending in ENDINGS if callable(signal.getsignal(ending))]
    waiting: list[int] = []
    try:
        with handled(heard_by_python, lambda number, frame: waiting.append(number)):
            yield
    finally:
        if not is_stopping:
            for number in waiting:
                signal.raise_signal(number)
