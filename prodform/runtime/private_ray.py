"""A Ray that listens on 127.0.0.1 only, contacts nothing, and leaves nothing behind.

A stock Ray listens on every interface, and asks cloud metadata addresses where it is running even
with usage statistics off. It skips that when its HOME holds an empty ray_bootstrap_config.yaml.
"""

import logging
import os
import secrets
import shutil
import signal
import site
import tempfile
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from prodform.errors import ProdformError
from prodform.runtime.ray_internals import loopback_only, reload_token, silenced

_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_AUTH_MODE": "token",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_enable_pipe_based_agent_to_parent_health_check": "1",  # or they outlive a killed driver
    "OMP_NUM_THREADS": "1",
}
_LONGEST_FOLDER = 24  # Ray's socket paths must fit in 107 bytes


@contextmanager
def confinement() -> Iterator[Mapping[str, str]]:
    """Settings for any Ray started inside. Yields more, to apply only while starting it."""
    with ExitStack() as stack:
        stack.enter_context(loopback_only())
        short = len(tempfile.gettempdir()) <= _LONGEST_FOLDER - 12
        home = tempfile.mkdtemp(prefix="pf-", dir=None if short else "/tmp")
        stack.callback(shutil.rmtree, home, ignore_errors=True)
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        stack.callback(reload_token)
        stack.enter_context(environment(_SETTINGS | {"RAY_AUTH_TOKEN": secrets.token_hex(32)}))
        reload_token()
        yield {
            "HOME": home,
            "RAY_TMPDIR": home,
            # Workers inherit that HOME, but must still find the user's packages and caches.
            "PYTHONUSERBASE": site.getuserbase(),
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache")),
        }


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    """On leaving, undo these and whatever Ray set meanwhile."""
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        for key in {
            *values,
            "PYTHONBREAKPOINT",
            *(key for key in os.environ if key.startswith("RAY_")),
        }:
            if key in before:
                os.environ[key] = before[key]
            else:
                os.environ.pop(key, None)


def quiet_init(**options: Any) -> None:
    """`ray.init`, without its chatter, and without its hold on SIGTERM."""
    import ray

    handler = signal.getsignal(signal.SIGTERM)
    try:
        with warnings.catch_warnings(action="ignore"):
            ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


@contextmanager
def private_ray() -> Iterator[None]:
    import ray

    with confinement() as starting, silenced():
        others, ours = set(psutil.Process().children()), set[psutil.Process]()
        try:
            try:
                with environment(starting):
                    quiet_init(address="local", include_dashboard=False, object_store_memory=10**9)
            except (OSError, RuntimeError, ValueError) as error:
                raise ProdformError(f"Ray did not start ({error}); try --actors none") from error
            finally:
                ours = set(psutil.Process().children()) - others
            yield
        finally:
            with _uninterrupted():
                family = _with_descendants(ours)
                ray.shutdown()
                _end(family)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """A second Ctrl-C must not leave processes behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _with_descendants(processes: set[psutil.Process]) -> list[psutil.Process]:
    family = list(processes)
    for process in processes:
        with suppress(psutil.Error):
            family += process.children(recursive=True)
    return family


def _end(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=0.5)
