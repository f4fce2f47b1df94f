"""One way to call an object, whether it lives in this process or in a Ray actor."""

import pickle
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from prodform.errors import ProdformError

CALL_DEADLINE = 300.0  # seconds; the work in one call is kept to a few


class Lost(ProdformError):
    """An actor or its node died, or stopped answering."""


class Handle(Protocol):
    def send(self, method: str, *args: Any, after: Sequence[Any] = ()) -> Any:
        """Start a call. The results of the calls in `after` follow `args`, once they exist."""

    def collect(self, calls: list[Any]) -> list[Any]:
        """The results of calls to this and other handles of its kind."""


class Local:
    def __init__(self, build: Callable[..., Any], *args: Any) -> None:
        self._target = build(*args)

    def send(self, method: str, *args: Any, after: Sequence[Any] = ()) -> Any:
        return getattr(self._target, method)(*args, *after)

    def collect(self, calls: list[Any]) -> list[Any]:
        return calls


class Remote:
    """Messages travel as plain pickles, which Ray passes on much faster than it does arrays."""

    traffic = 0  # bytes that this process has sent and collected

    def __init__(self, actor: Any) -> None:
        self.actor = actor

    def send(self, method: str, *args: Any, after: Sequence[Any] = ()) -> Any:
        message = pickle.dumps((method, args), protocol=5)
        Remote.traffic += len(message)
        return self.actor.call.remote(message, *after)

    def collect(self, calls: list[Any]) -> list[Any]:
        replies = fetch(calls)
        Remote.traffic += sum(map(len, replies))
        return [pickle.loads(reply) for reply in replies]


def fetch(references: list[Any], deadline: float = CALL_DEADLINE) -> list[Any]:
    """Errors of our own or the user's code come back as themselves; any other is a loss."""
    import ray
    from ray.exceptions import RayError, RayTaskError

    try:
        return list(ray.get(references, timeout=deadline))
    except RayError as error:
        cause: BaseException = error
        while isinstance(cause, RayTaskError):
            cause = cause.cause
        if not isinstance(cause, RayError):
            raise cause from error
        raise Lost(f"{type(cause).__name__}: {str(cause).splitlines()[0]}") from error


def ask_all(handles: Sequence[Handle], method: str, *args: Any) -> list[Any]:
    return handles[0].collect([handle.send(method, *args) for handle in handles])
