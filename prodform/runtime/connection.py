"""Which Ray a run uses: the caller's, the cluster at an address, or a private one."""

import os
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from prodform.base.notes import Caution
from prodform.errors import InputError, ProdformError, bad_value, first_line
from prodform.runtime.private_ray import environment, private_ray, quiet_init
from prodform.runtime.ray_internals import never_starting_ray, silenced


@dataclass
class _Shared:
    """A process can have one Ray, so its threads share that, and the last to leave ends it."""

    lock: threading.RLock = field(default_factory=threading.RLock)
    connection: ExitStack = field(default_factory=ExitStack)
    users: int = 0
    private: bool = False


_SHARED = _Shared()


def ray_is_running() -> bool:
    with _SHARED.lock:
        return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def cluster_address(given: str | None) -> str | None:
    address = given or os.environ.get("RAY_ADDRESS")
    return None if address in ("", "local") else address


def unused_address(given: str | None) -> list[str]:
    """A warning, if a Ray that is already running will be used in place of this address."""
    with _SHARED.lock:
        if not (given and ray_is_running()):
            return []
        with never_starting_ray():
            running = sys.modules["ray"].get_runtime_context().gcs_address
    other = given not in ("auto", running)
    return [Caution(f"Ray is running already, so {running} is used and not {given}")] * other


@contextmanager
def connected(address: str | None, meanwhile: Callable[[], object] = tuple) -> Iterator[bool]:
    """Yields whether the Ray is a private one. The caller's own is used, and left running."""
    with _SHARED.lock:
        if not _SHARED.users and not ray_is_running():
            joining = cluster_address(address)
            _SHARED.connection.enter_context(
                _joined(joining) if joining else private_ray(meanwhile)
            )
            _SHARED.private = not joining
        _SHARED.users += 1
    from ray.exceptions import RayError

    try:
        with never_starting_ray():
            yield _SHARED.private
    except RayError as error:
        reason = first_line(error)
        raise ProdformError(
            f"Ray stopped working ({reason}); repeat the command, with --resume if it is a run"
        ) from error
    finally:
        with _SHARED.lock:
            _SHARED.users -= 1
            if not _SHARED.users:
                _SHARED.private = False
                _SHARED.connection.close()


def _require_listener(address: str) -> None:
    """Ray itself would retry for many minutes."""
    if "://" in address:
        remedy = "give the head's HOST:PORT, or run prodform on the cluster with `ray job submit`"
        raise bad_value("address", address, remedy)
    try:
        parts = urlsplit(f"//{address}")
        if not parts.hostname or not parts.port:
            raise ValueError("give HOST:PORT, or auto")
        socket.create_connection((parts.hostname, parts.port), timeout=10).close()
    except (OSError, ValueError) as error:
        raise bad_value("address", address, f"no Ray cluster answers there ({error})") from None


@contextmanager
def _joined(address: str) -> Iterator[None]:
    import ray

    if address != "auto":
        _require_listener(address)
    with environment({}), silenced():
        try:
            quiet_init(address=address)
        except Exception as error:  # Ray has no one type for a failure to join
            kind = InputError if isinstance(error, ConnectionError) else ProdformError
            reason = first_line(error)
            raise kind(f"could not join the Ray cluster at {address}: {reason}") from error
        try:
            yield
        finally:
            ray.shutdown()
