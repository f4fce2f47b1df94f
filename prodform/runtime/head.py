"""The private Ray's head node, under a keeper process of its own.

So its settings, its children and its slow start stay out of the caller's process. The keeper
removes it all if the caller dies.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import psutil

from prodform.base.child import command_to_call
from prodform.errors import ProdformError, first_line
from prodform.runtime.nursery import open_nursery
from prodform.runtime.ray_internals import start_head

_START_SECONDS = 120.0
_DYING_SECONDS = 0.2
# Ray ends a driver whose node has died, often without a word.
_TAKEN_ALONG = (
    "prodform: error: a process of Ray died; repeat the command, with --resume if it is a run"
)


class Head:
    """Begins to start when it is made."""

    def __init__(self, variables: Mapping[str, str], home: str, sockets: str, cores: int) -> None:
        self._keeper = psutil.Popen(
            command_to_call(__name__, "keep", home, sockets, cores), env=variables, text=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            start_new_session=True,  # or Ctrl-C would reach Ray before the run has let go of it
        )  # fmt: skip

    def address(self) -> str:
        """Waits until the node is up."""
        timer = threading.Timer(_START_SECONDS, self._keeper.kill)
        timer.daemon = True  # Ctrl-C may come before it can be cancelled
        try:
            timer.start()
            answer = json.loads(self._keeper.stdout.readline() or "{}")
        finally:
            timer.cancel()
        if "address" not in answer:
            reason = answer.get("error", f"it ended, or took over {_START_SECONDS:g} s")
            raise ProdformError(f"Ray did not start ({reason}); try --actors none")
        return str(answer["address"])

    def end(self) -> None:
        with suppress(psutil.Error, OSError):
            self._keeper.suspend()  # so that it starts nothing more
            family = self._keeper.children(recursive=True)
            os.killpg(self._keeper.pid, signal.SIGKILL)  # reaches one that is just being forked
            _kill([*family, self._keeper])
        self._keeper.communicate()


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    # An orphan stays a zombie until the system gets round to it, which need not be waited for.
    deadline = time.monotonic() + _DYING_SECONDS
    for process in processes:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.002)


def keep(home: str, sockets: str, cores: int) -> None:
    """The keeper's whole life."""
    # Ray's processes must not hold the caller's lines open, or write on them.
    caller, complaints = (os.fdopen(os.dup(stream), "w") for stream in (1, 2))
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)

    def end_with_the_caller() -> None:
        sys.stdin.read()
        with suppress(psutil.Error, OSError):
            if any(p.status() == psutil.STATUS_ZOMBIE for p in psutil.Process().children()):
                print(_TAKEN_ALONG, file=complaints, flush=True)
        _kill(psutil.Process().children(recursive=True))
        for folder in (home, sockets):
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    watcher = threading.Thread(target=end_with_the_caller)
    try:
        try:
            worker = open_nursery(Path(sockets), [0, caller.fileno(), complaints.fileno()])
        finally:
            watcher.start()
        answer = {"address": start_head(Path(sockets), cores, worker)}
    except Exception as error:  # Ray has no one type for a failure to start
        answer = {"error": first_line(error) or repr(error)}
    print(json.dumps(answer), file=caller, flush=True)
    watcher.join()
