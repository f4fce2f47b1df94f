"""A Ray that listens on 127.0.0.1 only, contacts nothing, and leaves nothing behind.

A stock Ray listens on every interface, and asks cloud metadata addresses where it is running even
with usage statistics off. It skips that when its HOME holds an empty ray_bootstrap_config.yaml.
"""

import logging
import os
import secrets
import shutil
import site
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from prodform.base import machine
from prodform.base.interrupts import uninterrupted
from prodform.errors import ProdformError
from prodform.runtime.head import Head
from prodform.runtime.ray_internals import (
    leaving_signals_alone,
    loopback_only,
    reload_token,
    silenced,
)

_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_AUTH_MODE": "token",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_enable_pipe_based_agent_to_parent_health_check": "1",  # or they outlive a killed driver
    # Nothing would show these records, which take about a twentieth of an epoch.
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_timeline": "0",
    "RAY_event_stats": "0",
    "RAY_task_events_report_interval_ms": "0",
    # Larger messages go round by the object store, which adds some milliseconds to every epoch.
    "RAY_max_direct_call_object_size": str(4 << 20),
}
_LONGEST_FOLDER = 95  # bytes, for a socket's path must fit in 103


@contextmanager
def _scratch(*parents: str | None) -> Iterator[str]:
    """A new folder in the first of these that takes one. None is the system's choice."""
    reasons = []
    for parent in parents:
        try:
            folder = os.path.abspath(tempfile.mkdtemp(prefix="pf-", dir=parent))
        except OSError as error:
            reasons.append(f"{parent or 'TMPDIR'}: {error.strerror}")
            continue
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        return
    raise ProdformError(
        f"Ray needs a temporary folder ({'; '.join(reasons)}); set RAY_TMPDIR to one that can be "
        "written and has a short path, or use --actors none"
    )


@contextmanager
def _private_variables() -> Iterator[tuple[dict[str, str], dict[str, str]]]:
    """Yield the environment variables of a driver, and more for the processes of Ray itself."""
    with _scratch(os.environ.get("RAY_TMPDIR") or None) as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        of_ray = {
            "HOME": home,
            "RAY_TMPDIR": home,
            "OMP_NUM_THREADS": "1",
            # A node often looks for its own store just before that is up, and would then wait 1 s.
            "RAY_raylet_client_connect_timeout_milliseconds": "20",
            "RAY_raylet_client_num_connect_attempts": "500",
            # Workers inherit that HOME, but must still find the user's packages and caches.
            "PYTHONUSERBASE": site.getuserbase(),
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache")),
        }
        yield _SETTINGS | {"RAY_AUTH_TOKEN": secrets.token_hex(32)}, of_ray


@contextmanager
def _as_driver(variables: Mapping[str, str]) -> Iterator[None]:
    with ExitStack() as stack:
        stack.enter_context(loopback_only())
        stack.callback(reload_token)
        stack.enter_context(environment(variables))
        reload_token()
        yield


@contextmanager
def confinement() -> Iterator[Mapping[str, str]]:
    """Settings for this process as a driver. Yields more, for the processes of Ray itself."""
    with _private_variables() as (of_driver, of_ray), _as_driver(of_driver):
        yield of_ray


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

    with warnings.catch_warnings(action="ignore"), leaving_signals_alone():
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)


class _Launch(NamedTuple):
    """A head that has begun to start."""

    head: Head
    of_driver: Mapping[str, str]  # environment variables
    undo: ExitStack


_LAUNCHED_AHEAD: list[_Launch] = []  # until a run takes it


def _launch() -> _Launch:
    with ExitStack() as stack:
        of_driver, of_ray = stack.enter_context(_private_variables())
        home = sockets = of_ray["HOME"]
        if len(os.fsencode(home)) > _LONGEST_FOLDER:
            sockets = stack.enter_context(_scratch("/tmp", "/var/tmp", "/dev/shm"))
        head = Head({**os.environ, **of_driver, **of_ray}, home, sockets, machine.cores())
        stack.callback(head.end)
        return _Launch(head, of_driver, stack.pop_all())


@contextmanager
def starting_ahead() -> Iterator[None]:
    """Begin to start the head now, for a `private_ray` that will probably follow."""
    try:
        with suppress(ProdformError):  # it comes again if Ray is needed after all
            _LAUNCHED_AHEAD.append(_launch())
        yield
    finally:
        with uninterrupted():
            while _LAUNCHED_AHEAD:
                _LAUNCHED_AHEAD.pop().undo.close()


@contextmanager
def private_ray(meanwhile: Callable[[], object]) -> Iterator[None]:
    """`meanwhile` is called while the head starts."""
    stack = ExitStack()
    try:
        head, of_driver, stack = _LAUNCHED_AHEAD.pop() if _LAUNCHED_AHEAD else _launch()
        stack.enter_context(_as_driver(of_driver))  # this imports Ray, as the head does too
        meanwhile()
        import ray

        stack.enter_context(silenced())
        address = head.address()
        stack.callback(ray.shutdown)
        try:
            with uninterrupted():  # Ray crashes if it is shut down half joined
                quiet_init(address=address)
        except Exception as error:  # Ray has no one type for a failure to join
            raise ProdformError(f"Ray did not start ({error}); try --actors none") from error
        yield
    finally:
        with uninterrupted():
            stack.close()
