"""The nodes that live actors can run on, and the starting and ending of actors there."""

import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from prodform.live.devices import Access
from prodform.live.pack import Duties, LivePack
from prodform.runtime.calls import Actor
from prodform.runtime.cores import Core, Node, node_of
from prodform.runtime.ray_pool import RayPool, pickled

_RESOURCE = "agent:"


class Home(NamedTuple):
    """A node that can hold packs."""

    node: Node | None  # None for this process
    address: str | None
    claims: frozenset[str]  # the agents whose resource it has
    is_the_drivers: bool


class Hosting:
    """Keeps packs in this process, as `actors = "none"` asks."""

    def __init__(self, access: Access) -> None:
        self._access = access

    def homes(self) -> list[Home]:
        """Return the nodes that are alive."""
        return [Home(None, None, frozenset(), is_the_drivers=True)]

    def spawn(self, home: Home) -> Actor[LivePack]:
        """Start a pack there."""
        return Actor(LivePack(self._access))

    def dismiss(self, pack: Actor[LivePack]) -> None:
        """Be rid of a pack. Its devices are closed, and may still be ending."""
        pack.target.halt()
        pack.target.close()

    def sendable(self, duties: Duties) -> Duties:
        """Return the duties in a form that reaches a pack, with any code of the user's."""
        return duties


@dataclass
class _Sealed:
    """Unpickles as what it holds."""

    contents: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.contents,)


class OnRay(Hosting):
    """Makes each pack a Ray actor. It reserves no core, since it mostly waits."""

    def __init__(self, access: Access, pool: RayPool) -> None:
        super().__init__(access)
        self._pool = pool

    def homes(self) -> list[Home]:
        """Return them in a fixed order."""
        import ray

        here = ray.get_runtime_context().get_node_id()
        nodes = sorted((node for node in ray.nodes() if node["Alive"]), key=lambda n: n["NodeID"])
        return [_home(node, here) for node in nodes]

    def spawn(self, home: Home) -> Actor[LivePack]:
        """The driver's environment is for its own node alone, and may hold secrets."""
        assert home.node
        access = self._access if home.is_the_drivers else self._access._replace(variables=None)
        return self._pool.spawn_on(Core(None, home.node), 0, LivePack, access)

    def dismiss(self, pack: Actor[LivePack]) -> None:
        """Kill the actor. Its warden sees to the devices."""
        self._pool.dismiss(pack)

    def sendable(self, duties: Duties) -> Duties:
        """Return what will be those duties once the actor has it."""
        return _Sealed(pickled(duties))  # type: ignore[return-value]


def _home(node: Mapping[str, Any], drivers_node: str) -> Home:
    return Home(
        node_of(node),
        node["NodeManagerAddress"],
        frozenset(
            key.removeprefix(_RESOURCE) for key in node["Resources"] if key.startswith(_RESOURCE)
        ),
        is_the_drivers=node["NodeID"] == drivers_node,
    )
