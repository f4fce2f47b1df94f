"""Threads that keep the program responsive while a library works for long."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, TypeVar

from prodform.base.notes import Notes

Answer = TypeVar("Answer")
_LONGEST_SILENCE = 4.0  # seconds


def interruptibly(function: Callable[..., Answer], *args: Any, **keywords: Any) -> Answer:
    """Call compiled code in another thread, so that Ctrl-C need not wait for it to return."""
    answer: Future[Answer] = Future()

    def work() -> None:
        try:
            answer.set_result(function(*args, **keywords))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return answer.result()


@contextmanager
def alongside(work: Callable[[threading.Event], None]) -> Iterator[None]:
    """Run `work` in a thread. When the block ends its event is set, and it is waited for."""
    done = threading.Event()
    thread = threading.Thread(target=work, args=(done,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def signs_of_life(notes: Notes, doing: str) -> Iterator[None]:
    """Say what the task is still `doing`, whenever it has told the user nothing for a while."""
    tell = notes.tell
    began = latest = time.monotonic()

    def telling(note: str) -> None:
        nonlocal latest
        latest = time.monotonic()
        tell(note)

    def beat(done: threading.Event) -> None:
        while not done.wait(latest + _LONGEST_SILENCE - time.monotonic()):
            if time.monotonic() >= latest + _LONGEST_SILENCE:
                telling(f"still {doing}, after {time.monotonic() - began:,.0f} s")

    notes.tell = telling
    try:
        with alongside(beat):
            yield
    finally:
        notes.tell = tell
