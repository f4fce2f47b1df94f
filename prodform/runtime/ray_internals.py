"""All that reaches into Ray's private parts. Check this file against each new release of Ray."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module


@contextmanager
def _switched_off(module: str, *flags: str) -> Iterator[None]:
    variables = vars(import_module(f"ray._private.{module}"))
    before = {flag: variables[flag] for flag in flags}
    variables.update(dict.fromkeys(flags, False))
    try:
        yield
    finally:
        variables.update(before)


def loopback_only() -> AbstractContextManager[None]:
    """Ray reads these two settings as it is imported, which the caller may have done already."""
    return _switched_off("ray_constants", "ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV")


def silenced() -> AbstractContextManager[None]:
    """Ray prints its nodes' warnings on standard output, whatever `ray.init` is told."""
    return _switched_off("worker", "_worker_logs_enabled")


def reload_token() -> None:
    import_module("ray._raylet").AuthenticationTokenLoader.instance().reset_cache()
