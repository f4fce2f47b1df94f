"""Where a result's figures are drawn: in a second process if one is waiting, and otherwise here.

Loading matplotlib takes as long as all of a small run. So a command starts a process for that as
it begins, which also draws while the command writes its other files. That saves a fifth to a third
of a short command. This module imports nothing heavy, so that it can be the first.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from typing import IO, TYPE_CHECKING

from prodform.base.child import command_to_call
from prodform.report.image import Image

if TYPE_CHECKING:
    from prodform.presenting.record import Record

_WAITING: list[subprocess.Popen[bytes]] = []  # each draws one result


@contextmanager
def in_second_process() -> Iterator[None]:
    """Have a process wait to draw the next result. If none can be started, this one will draw."""
    try:
        drawer = subprocess.Popen(
            command_to_call("prodform.report.drawer", "serve"),
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},  # it forks
            start_new_session=True,  # Ctrl-C is the command's to handle
        )  # fmt: skip
    except OSError:
        yield
        return
    _WAITING.append(drawer)
    try:
        yield
    finally:
        _WAITING.clear()
        with suppress(OSError), drawer:  # leaving this closes its pipes, and waits for it
            if sys.platform == "linux":  # where it may have forked
                os.killpg(drawer.pid, signal.SIGKILL)
            else:
                drawer.kill()


def prepare() -> None:
    """Use a pause to load what drawing needs, unless a second process does that."""
    if not _WAITING:
        import_module("prodform.report.images")


def begin(record: "Record") -> Iterator[Image]:
    """Return the figures of this result. Asking for the first waits until they are drawn."""
    drawer = _WAITING.pop() if _WAITING else None
    if drawer and drawer.stdin:
        with suppress(OSError):
            pickle.dump(replace(record, scenario=str, labels=None), drawer.stdin)
            drawer.stdin.flush()
    return _awaited(record, drawer.stdout if drawer else None)


def _awaited(record: "Record", drawn: IO[bytes] | None) -> Iterator[Image]:
    images = None
    # A fault in drawing ends the other process. It then comes again here, and is shown.
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        images = pickle.load(drawn) if drawn else None
    if images is None:
        from prodform.report.images import images_of

        images = images_of(record)
    yield from images
