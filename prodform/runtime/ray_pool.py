"""Actors on a Ray cluster: which node each goes to, and whether they all fit."""

import inspect
import math
import pickle
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, Self

from prodform.base import machine
from prodform.errors import InputError
from prodform.runtime.calls import Actor, Neighbours, Pool, Target, fetch
from prodform.runtime.cores import Core, Cores, Node, live_nodes
from prodform.runtime.host import host_class, source_archive

_NEVER_SENT = {"prodform", *sys.stdlib_module_names}
ACTOR_BYTES = 60e6
_STARTUP_SECONDS = 120.0
_GROWTH = 1.4  # in cores, which is worth starting all actors anew for


def memory_on(private: bool) -> float:
    """There is no telling where no worker has joined yet."""
    if private:
        return machine.memory()
    return sum(node.memory for node in live_nodes() if node.cores) or math.inf


def require_room(actors: int, memory: float) -> None:
    if (needed := actors * ACTOR_BYTES) > memory:
        raise InputError(
            f"{actors:,} actors × {ACTOR_BYTES / 1e6:.0f} MB = {needed / 1e9:,.1f} GB, "
            f"but there are {memory / 1e9:,.1f} GB; pack the agents with --actors auto or a "
            "smaller number, or add nodes"
        )


def deal(nodes: list[Node], hand: int) -> Node:
    """Go round the nodes, giving a node as many turns as it has cores."""
    rounds = range(max(max(node.cores for node in nodes), 1))
    turns = [node for turn in rounds for node in nodes if turn < max(node.cores, 1)]
    return turns[hand % len(turns)]


@contextmanager
def sent_by_value(code: Iterable[object]) -> Iterator[None]:
    """A user's own module is on no worker's path, so its code must travel with the actors."""
    from ray import cloudpickle

    with ExitStack() as stack:
        # A class may derive from one in another module of the user's.
        parts = (part for each in filter(None, code) for part in (each, *type(each).__mro__))
        for module in map(inspect.getmodule, parts):
            if (
                module is None
                or module.__name__ in cloudpickle.cloudpickle.list_registry_pickle_by_value()
            ):
                continue
            installed = "-packages" in (getattr(module, "__file__", None) or "-packages")
            if not installed and module.__name__.partition(".")[0] not in _NEVER_SENT:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def pickled(message: object) -> bytes:
    """Return a pickle that holds any of the user's own classes and functions too."""
    from ray import cloudpickle

    try:
        return bytes(cloudpickle.dumps(message))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f'your objective or rule cannot go to an actor ({error}); use actors="none"'
        ) from None


@cache
def _actor_class(name: str) -> Any:
    import ray

    return ray.remote(enable_task_events=False)(host_class(name))


class RayPool(Pool):
    """Actors as Ray processes. Those that compute get reserved cores, and the others need none."""

    def __init__(self, private: bool, tell: Callable[[str], object], computing: int = 0) -> None:
        self.cores, self._tell = Cores(computing, private, tell), tell
        self._ship_code = not private
        self._actors: list[Any] = []
        self._building: list[Any] = []
        self._nodes: list[Node] = []
        self._held: list[Core] = []
        self._used: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.clear()
        self.cores.release()

    def _take_cores(self) -> None:
        if not self._held:
            self._held, self._nodes = self.cores.wait(), live_nodes()

    def shards_by_node(self, count: int) -> list[Neighbours]:
        """Return the shards that `spawn` would put on each node, with the cores held there."""
        self._take_cores()
        homes, shards = [core.node.id for core in self._held], defaultdict(list)
        for shard in range(count):
            shards[homes[shard % len(homes)]].append(shard)
        return [Neighbours(own, min(homes.count(node), len(own))) for node, own in shards.items()]

    def spawn(
        self, shard: int | None, build: Callable[..., Target], *args: Any, computes: bool = False
    ) -> Actor[Target]:
        """A shard's packs sit with it. Those of a lone shard, or of none, spread out."""
        shards = self.cores.wanted
        self._take_cores()
        if shard is None or not (computes or shards > 1):
            return self.spawn_on(Core(None, deal(self._nodes, len(self._actors))), 0, build, *args)
        core, sharing = self._held[shard % len(self._held)], math.ceil(shards / len(self._held))
        share = math.floor(1e4 / sharing) / 1e4  # as finely as Ray counts
        return self.spawn_on(core, share * computes, build, *args)

    def spawn_on(
        self, core: Core, share: float, build: Callable[..., Target], *args: Any
    ) -> Actor[Target]:
        import ray
        from ray.util import scheduling_strategies as strategies

        if not self._actors:
            self._source = ray.put(source_archive()) if self._ship_code else None
        recipe = pickled((build, args))
        if core.group is not None and share:
            strategy = strategies.PlacementGroupSchedulingStrategy(core.group)
        else:
            share, strategy = 0, strategies.NodeAffinitySchedulingStrategy(core.node.id, soft=False)
        placed = _actor_class(build.__name__).options(num_cpus=share, scheduling_strategy=strategy)
        self._actors.append(actor := placed.remote())
        self._used.add(core.node.id)
        self._building.append(actor.build.remote(self._source, core.node.session, recipe))
        return Actor(actor, on_ray=True, tell=self._tell)

    def dismiss(self, actor: Actor[Any]) -> None:
        """End one actor. This is for a pool that never waits until all are ready."""
        import ray

        ray.kill(actor.target)
        self._actors = [other for other in self._actors if other is not actor.target]
        self._building = []

    def wait_until_ready(self) -> None:
        fetch(self._building, _STARTUP_SECONDS + 2 * len(self._building))
        self._building = []

    def has_grown(self) -> bool:
        used, wanted = sum(core.group is not None for core in self._held), self.cores.wanted
        return used < wanted and len(self.cores.held()) >= min(wanted, int(_GROWTH * used) + 1)

    def clear(self) -> None:
        import ray

        for actor in self._actors:
            ray.kill(actor)
        self._actors, self._building, self._held = [], [], []

    def nodes_used(self) -> int:
        return len(self._used)
