"""The process from which the private Ray's workers are forked, with their libraries loaded.

Loading Ray and numpy is nearly all of an actor's start. Forked workers skip that, and share the
memory too. `lean/worker.py` places the orders.
"""

import gc
import json
import os
import runpy
import signal
import socket
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from prodform.runtime.lean import worker

# Of Ray. Some earlier ones look up a worker's job as they are loaded, so before it has one.
_FIRST_RELEASE = (2, 61)
_LOADED = (
    "ray._private.workers.default_worker",
    "pydantic.v1.fields",  # which Ray loads as a worker begins
    "prodform.agents.actor",
    "prodform.objectives.target",
    "prodform.runtime.host",
)


def can_fork() -> bool:
    """Return whether forking is safe on this system, and with this release of Ray."""
    release = tuple(map(int, import_module("ray").__version__.split(".")[:2]))
    return sys.platform == "linux" and release >= _FIRST_RELEASE


def open_nursery(sockets: Path, closed: list[int]) -> str | None:
    """Fork the nursery off this process, which must have one thread, and return Ray's worker file.

    It closes the file descriptors `closed`. Return None where workers cannot be forked.
    """
    if not can_fork():
        return None
    stock = Path(import_module("ray._private").__path__[0], "workers", "default_worker.py")
    os.environ |= {worker.NURSERY: str(sockets / "forks"), worker.STOCK_WORKER: str(stock)}
    with socket.create_server(os.environ[worker.NURSERY], family=socket.AF_UNIX) as listener:
        if os.fork() == 0:
            _live_apart(listener, closed)
    return worker.__file__


def _live_apart(listener: socket.socket, closed: list[int]) -> NoReturn:
    """Neither the nursery nor a worker may return into the code of the process that forked it."""
    status = 1
    try:
        for descriptor in closed:
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
        _become_worker(_order_in_new_process(listener))
        status = 0
    except Exception:
        traceback.print_exc()  # into the worker's log
    finally:
        os._exit(status)


def _order_in_new_process(listener: socket.socket) -> dict[str, Any]:
    """Serve for ever. Each forked process returns, with its order."""
    for name in _LOADED:
        import_module(name)
    gc.freeze()  # or each worker's collections would copy the pages that they share
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # workers that end need no waiting for
    while True:
        line, _ = listener.accept()
        with line:
            if os.fork() == 0:
                listener.close()
                with line.makefile("rb") as orders:
                    order: dict[str, Any] = json.loads(orders.readline())
                line.sendall(b"!")
                return order


def _become_worker(order: dict[str, Any]) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if order["leads_group"]:  # Ray ends a dead worker's children by their group
        os.setpgid(0, 0)
    with suppress(OSError):
        Path(worker.OOM_SCORE).write_text(order["oom_score"])
    os.environ.clear()
    os.environ.update(order["environ"])
    if numpy_random := sys.modules.get("numpy.random"):
        numpy_random.seed()
    sys.argv = order["argv"]
    runpy.run_path(sys.argv[0], run_name="__main__")
