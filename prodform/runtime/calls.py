"""One typed way to call an actor, whether it lives on Ray or in this process."""

import pickle
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, TypeVar, cast

from prodform.errors import ProdformError, first_line

CALL_DEADLINE = 300.0  # seconds; the work in one call is kept to a few
_SILENCE = 20.0  # seconds, after which the user is told of the wait
Target = TypeVar("Target")
Reply = TypeVar("Reply")
Args = ParamSpec("Args")


class Lost(ProdformError):
    """An actor or its node died, or stopped answering."""


@dataclass(frozen=True)
class Call(Generic[Reply]):
    """A call that was started. It holds the reply, or Ray's reference to it."""

    reply: Any
    actor: "Actor[Any]"


@dataclass
class Actor(Generic[Target]):
    """An object, or Ray's handle on one. Messages are plain pickles, which Ray passes fastest."""

    target: Any
    on_ray: bool = False
    traffic: int = 0  # bytes sent and collected through this handle
    tell: Callable[[str], object] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the driver can tell the user anything."""
        return Actor, (self.target, self.on_ray, self.traffic)

    def send(
        self, method: Callable[Concatenate[Target, Args], Reply], *args: Args.args,
        **keywords: Args.kwargs,
    ) -> Call[Reply]:  # fmt: skip
        earlier = [arg.reply for arg in args if isinstance(arg, Call)]
        given = args[: len(args) - len(earlier)]
        if not self.on_ray:
            return Call(getattr(self.target, method.__name__)(*given, *earlier, **keywords), self)
        message = pickle.dumps((method.__name__, given, keywords), protocol=5)
        self.traffic += len(message)
        return Call(self.target.call.remote(message, *earlier), self)


class Neighbours(NamedTuple):
    """Shards that share a node, and the number of cores that they have there."""

    shards: list[int]
    cores: int


class Pool:
    """Where actors live. This one keeps them in the calling process, as plain objects."""

    def spawn(
        self, shard: int | None, build: Callable[..., Target], *args: Any, computes: bool = False
    ) -> Actor[Target]:
        return Actor(build(*args))

    def shards_by_node(self, count: int) -> list[Neighbours]:
        """Return where so many shards would be spawned."""
        return [Neighbours(list(range(count)), cores=1)]

    def wait_until_ready(self) -> None:
        """Objects are ready once built."""

    def has_grown(self) -> bool:
        """Whether actors that were spawned anew would get many more cores."""
        return False

    def clear(self) -> None:
        """End all that was spawned."""

    def nodes_used(self) -> int:
        return 1


def replies_to(calls: Sequence[Call[Reply]]) -> list[Reply]:
    """For the last arguments of another call, which then waits for these on its own node."""
    return cast(list[Reply], calls)


def is_answered(call: Call[Reply]) -> bool:
    """Return whether `collect` would return, or raise, without waiting."""
    if not call.actor.on_ray:
        return True
    import ray

    return bool(ray.wait([call.reply], timeout=0)[0])


def collect(calls: Sequence[Call[Reply]]) -> list[Reply]:
    replies = [call.reply for call in calls]
    if not calls or not calls[0].actor.on_ray:
        return replies
    replies = fetch(replies, CALL_DEADLINE, tell=calls[0].actor.tell)
    for call, reply in zip(calls, replies, strict=True):
        call.actor.traffic += len(reply)
    return list(map(pickle.loads, replies))


def ask_all(
    actors: Sequence[Actor[Target]], method: Callable[Concatenate[Target, Args], Reply],
    *args: Args.args, **keywords: Args.kwargs,
) -> list[Reply]:  # fmt: skip
    return collect([actor.send(method, *args, **keywords) for actor in actors])


def fetch(
    references: list[Any], deadline: float, tell: Callable[[str], object] | None = None
) -> list[Any]:
    """Errors of our own or the user's code come back as themselves; any other is a loss."""
    import ray
    from ray.exceptions import GetTimeoutError, RayError, RayTaskError

    try:
        if tell:
            with suppress(GetTimeoutError):
                return list(ray.get(references, timeout=_SILENCE))
            deadline -= _SILENCE
            tell(
                f"an actor has not answered for {_SILENCE:g} s; it will be replaced in "
                f"{deadline:g} s more, unless it is only slow"
            )
        return list(ray.get(references, timeout=deadline))
    except RayError as error:
        cause: BaseException = error
        while isinstance(cause, RayTaskError):
            cause = cause.cause
        if isinstance(cause, ImportError):
            raise ProdformError(f"a node lacks a dependency ({cause}); install it there") from error
        if not isinstance(cause, RayError):
            raise cause from error
        raise Lost(f"{type(cause).__name__}: {first_line(cause)[:160]}") from error
