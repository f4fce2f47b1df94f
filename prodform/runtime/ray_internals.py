"""What reaches into Ray's private parts, as `nursery.py` and `lean/` do too.

Check all three against each new release of Ray.
"""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

_LEAN = Path(__file__).parent / "lean"
_HELPERS = "dashboard_agent", "runtime_env_agent"
_BRISK_SECONDS = 5.0


@contextmanager
def _replaced(module: str, **values: object) -> Iterator[None]:
    variables = vars(import_module(module))
    before = {name: variables[name] for name in values}
    variables.update(values)
    try:
        yield
    finally:
        variables.update(before)


def loopback_only() -> AbstractContextManager[None]:
    """Ray reads these two settings as it is imported, which the caller may have done already."""
    return _replaced(
        "ray._private.ray_constants", ENABLE_RAY_CLUSTER=False, RAY_ENABLE_UV_RUN_RUNTIME_ENV=False
    )


def silenced() -> AbstractContextManager[None]:
    """Ray prints its nodes' warnings on standard output, whatever `ray.init` is told."""
    return _replaced("ray._private.worker", _worker_logs_enabled=False)


@contextmanager
def leaving_signals_alone() -> Iterator[None]:
    """`ray.init` takes SIGTERM both in Python and in C++, where it crashes the process."""
    with (
        _replaced("ray._private.utils", set_sigterm_handler=lambda handler: None),
        _replaced("ray._private.ray_constants", RAY_DISABLE_FAILURE_SIGNAL_HANDLER=True),
    ):
        yield


class _AutoConnect(threading.local):
    """Stands in for Ray's own switch, and is off in a thread for as long as that holds it."""

    def __init__(self, allowed: object) -> None:
        self.allowed, self.holds = allowed, list[None]()

    def __bool__(self) -> bool:
        return bool(self.allowed) and not self.holds


@contextmanager
def never_starting_ray() -> Iterator[None]:
    """Where none is running, most of Ray's functions would start a stock one. Here they raise."""
    hook = vars(import_module("ray._private.auto_init_hook"))
    with hook["auto_init_lock"]:
        if not hasattr(hook["enable_auto_connect"], "holds"):
            hook["enable_auto_connect"] = _AutoConnect(hook["enable_auto_connect"])
    holds = hook["enable_auto_connect"].holds
    holds.append(None)
    try:
        yield
    finally:
        holds.pop()


def started_by_this_process() -> bool:
    """As by a plain `ray.init()`, on a laptop."""
    node = import_module("ray._private.worker")._global_node
    return node is not None and bool(node.head)


def reload_token() -> None:
    """Ray remembers the token, and whether to use one, from when it first looked."""
    core = import_module("ray._raylet")
    core.AuthenticationTokenLoader.instance().reset_cache()
    core.Config.initialize("")


def _start_stand_ins() -> None:
    """Have the node start `lean/stand_in.py` for its helpers, which would hold it up a second."""
    extras = "ray.dashboard.optional_deps"  # which the head would load, to see if they are there
    sys.modules[extras] = None  # type: ignore[assignment]  # importing it then fails
    services = vars(import_module("ray._private.services"))
    name = "_build_python_executable_command_memory_profileable"
    python_for, stand_in = services[name], [sys.executable, "-I", "-S", str(_LEAN / "stand_in.py")]
    services[name] = lambda process, *args, **keywords: (
        stand_in if process in _HELPERS else python_for(process, *args, **keywords)
    )


def _wait_briskly_for_the_node() -> None:
    """Ray looks for a new node after 0.1 s, and if that is too soon, only a second later."""
    node_class = import_module("ray._private.node").Node
    start_processes = node_class.start_ray_processes

    def start_and_wait(node: Any) -> None:
        start_processes(node)
        deadline = time.monotonic() + _BRISK_SECONDS
        while not node.get_gcs_client().get_all_node_info() and time.monotonic() < deadline:
            time.sleep(0.01)

    node_class.start_ray_processes = start_and_wait


def start_head(sockets: Path, cores: int, worker: str | None) -> str:
    """Return its address. It has no dashboard process, which would only report on usage.

    `worker` is the file that it runs for a worker, or None for Ray's own.
    """
    from ray.cluster_utils import Cluster

    import_module("ray._private.node").Node.start_api_server = lambda *args, **keywords: None
    _start_stand_ins()
    _wait_briskly_for_the_node()
    head = Cluster().add_node(
        num_cpus=cores,
        object_store_memory=10**9,
        raylet_socket_name=str(sockets / "raylet"),
        plasma_store_socket_name=str(sockets / "store"),
        worker_path=worker,
        dashboard_agent_listen_port=0,
        include_dashboard=False,
        include_log_monitor=False,
        no_monitor=True,
    )
    return str(head.gcs_address)
