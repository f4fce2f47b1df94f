"""The kind `loss`, and the function that builds it in Python."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from prodform.base.notes import Caution
from prodform.errors import InputError
from prodform.keys.sections import Section
from prodform.keys.values import read_keywords
from prodform.kinds.loss.building import routed
from prodform.kinds.loss.calls import Calls
from prodform.kinds.loss.keys import BESIDE_A_GRAPH, CapacityKeys, LossKeys, RoutingKeys
from prodform.kinds.loss.split_network import SplitLoss
from prodform.kinds.overflow.network import OverflowLoss
from prodform.network.core import Network
from prodform.network.tuning import ShapedByObjective
from prodform.topology.objects import amounts_between, graph_from_object, is_table, with_capacities


@dataclass(frozen=True, eq=False, repr=False)
class WithSpareRoutes(Calls):
    """A network that is to survive failures. Calls take the first route that is left."""

    def fingerprint(self) -> list[object]:
        """Add all that decides the routes after a failure."""
        graph = [self.router.pairs, self.router.lengths] if self.router else []
        return [*super().fingerprint(), *self.all_routes(), *graph]


@dataclass(frozen=True, eq=False, repr=False)
class Loss(Calls, ShapedByObjective):
    """A loss network as it is given. The objective decides whether classes split their load."""

    def for_objective(self, keys: Section | None) -> Network:
        """Return a `SplitLoss` where classes choose between routes, and otherwise itself."""
        if self.too_small and not isinstance(keys, CapacityKeys):
            raise InputError(self.too_small)
        if self.overflow and self.choices:
            return self._as(OverflowLoss)
        if self.overflow:
            note = "no class has a second route to overflow to; network.routes gives them some"
            return self._noting(Caution(note), overflow=False, reserve=None).for_objective(keys)
        if self.reserve is not None and self.reserve.any():
            note = "network.reserve plays no part without network.overflow"
            return self._noting(Caution(note), reserve=None).for_objective(keys)
        if isinstance(keys, RoutingKeys) or (self.choices and keys is None):
            self.offer(needed_for="a choice of routes")
            return self._as(SplitLoss)
        if isinstance(keys, CapacityKeys) and keys.survive:
            return self._as(WithSpareRoutes)
        if self.choices:
            raise InputError(
                'several routes for a class need objective.kind = "routing", or network.overflow'
            )
        return self

    def _as(self, sort: type[Calls]) -> Calls:
        return sort(**{field.name: getattr(self, field.name) for field in fields(self)})

    def _noting(self, note: str, **changes: Any) -> "Loss":
        return replace(self, notes=[*self.notes, note], **changes)


def loss(graph: Any, *, demand: Any, capacity: Any = None, **keywords: Any) -> Loss:
    """Return a loss network, with a class for each demand on a shortest route.

    `graph` is a networkx graph, a matrix, or a table of edges. `demand` is in erlangs: a number for
    every pair, a mapping from pairs of nodes, a matrix, or a table. `capacity` takes those forms
    too, or the name of an edge attribute. The keywords are this kind's other scenario keys that go
    with a graph, such as `headroom` or `routes`.
    """
    source = graph_from_object(graph, None)
    table = {"kind": Loss.kind, "capacity": capacity, "demand": demand}
    if isinstance(demand, Mapping) or is_table(demand):
        source.demands = amounts_between(source, "demand", table.pop("demand"))
    if isinstance(capacity, Mapping) or is_table(capacity):
        circuits = amounts_between(source, "capacity", capacity)
        source = with_capacities(source, circuits, keywords.get("length"))
        table["capacity"] = "capacity"
    for key in ("reserve", "link_cost"):
        if isinstance(by_link := keywords.get(key), Mapping):
            keywords[key] = {
                "-".join(map(str, link)) if isinstance(link, tuple) else link: value
                for link, value in by_link.items()
            }
    network = routed(source, read_keywords(LossKeys, "network", table, keywords, BESIDE_A_GRAPH))
    if network.too_small:
        raise InputError(network.too_small)
    return Loss(**vars(network))
