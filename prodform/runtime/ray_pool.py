"""Actors on a Ray cluster: which node each goes to, and whether they all fit."""

import inspect
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from prodform.errors import InputError, ProdformError
from prodform.runtime.calls import Actor, Pool, Target, fetch
from prodform.runtime.host import host_class, source_archive

ACTOR_BYTES = 60e6
_STARTUP_SECONDS = 120.0


class Node(NamedTuple):
    """A machine of the cluster."""

    id: str
    cores: int
    memory: float
    session: Path  # Ray's own folder there


def live_nodes() -> list[Node]:
    """Those that offer cores, since a head node without any is not meant to work."""
    import ray

    nodes = sorted(
        Node(node["NodeID"], int(has.get("CPU", 0)), has.get("memory", 0), socket.parents[1])
        for node in ray.nodes()
        if node["Alive"]
        for has, socket in [(node["Resources"], Path(node["RayletSocketName"]))]
    )
    return [node for node in nodes if node.cores] or nodes


def require_room(actors: int, memory: float) -> None:
    if (needed := actors * ACTOR_BYTES) > memory:
        raise InputError(
            f"{actors:,} actors × {ACTOR_BYTES / 1e6:.0f} MB = {needed / 1e9:,.1f} GB, "
            f"but there are {memory / 1e9:,.1f} GB; pack the agents with --actors auto or a "
            "smaller number, or add nodes"
        )


def deal(nodes: list[Node], hands: int) -> list[Node]:
    """Go round the nodes, giving a node as many turns as it has cores."""
    rounds = range(max(max(node.cores for node in nodes), 1))
    turns = [node for turn in rounds for node in nodes if turn < max(node.cores, 1)]
    return [turns[hand % len(turns)] for hand in range(hands)]


@contextmanager
def sent_by_value(code: Iterable[object]) -> Iterator[None]:
    """A user's own module is on no worker's path, so its code must travel with the actors."""
    from ray import cloudpickle

    with ExitStack() as stack:
        for module in map(inspect.getmodule, filter(None, code)):
            if (
                module is None
                or module.__name__ in cloudpickle.cloudpickle.list_registry_pickle_by_value()
            ):
                continue
            installed = "-packages" in (getattr(module, "__file__", None) or "-packages")
            if not installed and not module.__name__.startswith("prodform."):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


@cache
def _actor_class(name: str) -> Any:
    import ray

    # Actors reserve no cores: packs are mostly idle, and a reservation that cannot be met waits.
    return ray.remote(num_cpus=0, enable_task_events=False)(host_class(name))


class RayPool(Pool):
    """Actors as Ray processes, each pinned to a node."""

    def __init__(self, shards: int, ship_code: bool) -> None:
        self._shards, self._ship_code = shards, ship_code
        self._actors: list[Any] = []
        self._building: list[Any] = []
        self._nodes: list[Node] = []
        self._used: set[str] = set()

    def _node_for(self, shard: int | None) -> Node:
        """A shard's packs sit with it. Those of a lone shard, or of none, spread out."""
        turn = shard if shard is not None and self._shards > 1 else len(self._actors)
        return deal(self._nodes, turn + 1)[-1]

    def spawn(self, shard: int | None, build: Callable[..., Target], *args: Any) -> Actor[Target]:
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        if not self._actors:
            self._nodes = live_nodes()
            self._source = ray.put(source_archive()) if self._ship_code else None
        node = self._node_for(shard)
        strategy = NodeAffinitySchedulingStrategy(node.id, soft=False)
        actor = _actor_class(build.__name__).options(scheduling_strategy=strategy).remote()
        self._actors.append(actor)
        self._used.add(node.id)
        try:
            recipe = ray.cloudpickle.dumps((build, args))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f'your objective cannot go to an actor ({error}); use actors="none"'
            ) from None
        self._building.append(actor.build.remote(self._source, node.session, recipe))
        return Actor(actor, on_ray=True)

    def wait_until_ready(self) -> None:
        try:
            fetch(self._building, _STARTUP_SECONDS + 2 * len(self._building))
        except ImportError as error:
            raise ProdformError(f"a node lacks a dependency ({error}); install it there") from error
        self._building = []

    def clear(self) -> None:
        import ray

        for actor in self._actors:
            ray.kill(actor)
        self._actors, self._building = [], []

    def nodes_used(self) -> int:
        return len(self._used)
