"""The nodes of a cluster, and the cores that a task reserves on them.

Each core is asked for by itself, and work starts as soon as one is granted. So two tasks cannot
hold each other up, and an autoscaler sees the demand for the rest.
"""

import math
import os
import socket
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from prodform.errors import ProdformError, bad_value, counted
from prodform.runtime.ray_internals import started_by_this_process

_WAIT, _WAIT_SECONDS = "PRODFORM_WAIT_SECONDS", 900.0
_SETTLING_SECONDS = 1.5  # within which Ray grants the cores that are free
_REMINDER_SECONDS = 60.0
_NODE_GONE = "Ray's node on this machine has died; repeat the command, with --resume if it is a run"
_HOPED_FOR = 8  # cores to plan for where none is free yet


class Node(NamedTuple):
    """A machine of the cluster."""

    id: str
    cores: int
    memory: float
    session: Path  # Ray's own folder there


class Core(NamedTuple):
    """A placement group of one CPU. Without one, a core that is used without asking."""

    group: Any
    node: Node


def node_of(entry: Mapping[str, Any]) -> Node:
    """Return the node that an entry of `ray.nodes()` describes."""
    has, raylet = entry["Resources"], Path(entry["RayletSocketName"])
    return Node(entry["NodeID"], int(has.get("CPU", 0)), has.get("memory", 0), raylet.parents[1])


def live_nodes() -> list[Node]:
    """Those that offer cores, since a head node without any is not meant to work."""
    import ray

    nodes = sorted(node_of(entry) for entry in ray.nodes() if entry["Alive"])
    if not nodes:
        raise ProdformError(_NODE_GONE)
    return [node for node in nodes if node.cores] or nodes


def require_own_node() -> None:
    """Ray would end this whole process at the first object that it cannot store there."""
    import ray

    here = ray.get_runtime_context().get_node_id()
    for node in (node for node in ray.nodes() if node["NodeID"] == here):
        try:
            socket.create_connection(
                (node["NodeManagerAddress"], node["NodeManagerPort"]), 30
            ).close()
        except ConnectionRefusedError:
            raise ProdformError(_NODE_GONE) from None


def driver_offers_cores() -> bool:
    import ray

    here = ray.get_runtime_context().get_node_id()
    return any(node.cores and node.id == here for node in live_nodes())


def cores_to_plan_for(private: bool) -> int:
    import ray

    total = sum(node.cores for node in live_nodes())
    free = total if private else int(ray.available_resources().get("CPU", 0))
    return free or min(total or _HOPED_FOR, _HOPED_FOR)


def _patience() -> float:
    given = os.environ.get(_WAIT) or _WAIT_SECONDS
    with suppress(ValueError):
        if float(given) >= 0:
            return float(given)
    raise bad_value(_WAIT, given, "give a number of seconds")


class Cores:
    """Asks for `wanted` cores when it is made. A core whose node dies is asked for again by Ray."""

    def __init__(self, wanted: int, private: bool, tell: Callable[[str], object]) -> None:
        from ray.util import placement_group

        self.wanted, self._tell, self._patience = wanted, tell, _patience()
        # On the caller's own Ray nobody else will free a core, so waiting would be a deadlock.
        self._never_waits = private or started_by_this_process()
        self._groups = [placement_group([{"CPU": 1}]) for _ in range(wanted)]

    def held(self) -> list[Core]:
        from ray.util import placement_group_table

        nodes, table = {node.id: node for node in live_nodes()}, placement_group_table()
        return [
            Core(group, nodes[home])
            for group in self._groups
            if (entry := table[group.id.hex()])["state"] == "CREATED"
            if (home := entry["bundles_to_node_id"][0]) in nodes
        ]

    def wait(self) -> list[Core]:
        """All that are granted at once, and at least one."""
        require_own_node()
        began, told = time.monotonic(), -math.inf
        there_are = sum(node.cores for node in live_nodes())
        while len(held := self.held()) < (min(self.wanted, there_are) or self.wanted):
            if (waited := time.monotonic() - began) > _SETTLING_SECONDS:
                if held or self._never_waits:
                    return held or [Core(None, live_nodes()[0])]
                if waited > self._patience:
                    raise ProdformError(
                        f"no core of the cluster came free in {self._patience:g} s; add worker "
                        f"nodes or check the autoscaler, raise {_WAIT}, or use --actors none"
                    )
                if waited > told + _REMINDER_SECONDS:
                    told, left = waited, self._patience - waited
                    wanted = counted(self.wanted, "core")
                    self._tell(f"waiting up to {left:.0f} s for the cluster to grant {wanted}")
            time.sleep(0.5 if waited > _SETTLING_SECONDS else 0.02)
        return held

    def release(self, keeping: Collection[Core] = ()) -> None:
        from ray.util import remove_placement_group

        kept = [core.group for core in keeping]
        for group in [group for group in self._groups if group not in kept]:
            self._groups.remove(group)
            remove_placement_group(group)
