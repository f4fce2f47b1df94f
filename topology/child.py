"""Running code that may never end in a child process, which can simply be killed.

The child is forked. A fresh interpreter would spend far longer importing networkx than most
generators take, and `multiprocessing` would run a user's unguarded script again. Forking beside
other threads is safe enough here, since the child only computes and never returns to the caller.
"""

import os
import signal
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn, TypeVar

import psutil

from prodform.base import machine
from prodform.errors import InputError

Item = TypeVar("Item")
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 5.0  # after which a child whose parent has died ends itself


class Overrun(Exception):
    """The child took too long or too much memory, and was ended."""


def from_child(produce: Callable[[], Iterable[Item]], seconds_each: float) -> Iterator[Item]:
    """Yield what `produce` yields in a child process, and raise its errors as an `InputError`.

    The child may take so many seconds for each item, and half of the free memory.
    """
    most_memory = _own_memory(os.getpid()) + machine.memory() // 2
    receiver, sender = Pipe(duplex=False)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        pid = os.fork()
    if pid == 0:
        receiver.close()
        _live_as_child(produce, seconds_each, sender)
    try:
        sender.close()
        while True:
            _wait_for(receiver, pid, time.monotonic() + seconds_each, most_memory)
            try:
                tag, content = receiver.recv()
            except (EOFError, OSError):  # the system killed it, as it does when memory runs out
                raise Overrun from None
            if tag == "end":
                return
            if tag == "error":
                raise InputError(content)
            yield content
    finally:
        receiver.close()
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)


def _own_memory(pid: int) -> int:
    """Without mapped files, which count for a parent but not yet for its child."""
    memory = psutil.Process(pid).memory_info()
    return int(memory.rss - getattr(memory, "shared", 0))


def _wait_for(receiver: Connection, pid: int, deadline: float, most_memory: int) -> None:
    while not receiver.poll(_POLL_SECONDS):
        with suppress(psutil.Error):  # it has just ended, which the next poll shows
            if time.monotonic() > deadline or _own_memory(pid) > most_memory:
                raise Overrun


def _live_as_child(
    produce: Callable[[], Iterable[object]], seconds_each: float, sender: Connection
) -> NoReturn:
    try:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, seconds_each + _GRACE_SECONDS)
        for item in produce():
            signal.setitimer(signal.ITIMER_REAL, 0)  # sending fails by itself with no parent
            sender.send(("item", item))
            signal.setitimer(signal.ITIMER_REAL, seconds_each + _GRACE_SECONDS)
        sender.send(("end", None))
    except Exception as error:  # libraries report bad arguments in many ways
        sender.send(("error", str(error)))
    finally:
        os._exit(0)  # without the caller's own clean-up, which is the parent's to do
