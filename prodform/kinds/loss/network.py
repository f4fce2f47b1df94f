"""The kind `loss`. Whatever needs numba is imported late, so that commands start quickly."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, Self

import numpy as np

from prodform.agents.findings import Findings
from prodform.agents.traits import Traits
from prodform.base.arrays import Array, Flags, Floats, Ints, groups, plain, ragged_rows
from prodform.errors import InputError, counted
from prodform.exact.feasibility import Headroom, Verdict
from prodform.exact.model import Methods, Model, under_load
from prodform.keys.graphs import graph_from
from prodform.keys.sections import Section
from prodform.keys.values import Roster, as_written
from prodform.kinds.kind import Aims, Network, Supply
from prodform.kinds.loss import exact
from prodform.kinds.loss.building import listed_classes, routed
from prodform.kinds.loss.capacity import Capacity
from prodform.kinds.loss.keys import (
    BESIDE_A_GRAPH,
    CapacityKeys,
    LossChanges,
    LossKeys,
    RoutingKeys,
)
from prodform.kinds.loss.routing import Routing
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.objectives.target import Target
from prodform.objectives.utility import Utility
from prodform.topology import limits
from prodform.topology.networks import RoutedCalls
from prodform.topology.objects import amounts_between, graph_from_object, is_table, with_capacities
from prodform.topology.partition import Part, balance, loss_components


@dataclass(frozen=True, eq=False, repr=False)
class Loss(RoutedCalls, Network):
    """Each class is an agent, and its occupancy is its number of calls in progress."""

    kind, Keys, Changes = "loss", LossKeys, LossChanges
    objectives, approximate = (Target, Utility, Routing, Capacity), (exact.FORMULA,)
    engines = "events", "replicas"

    @classmethod
    def build(cls, keys: LossKeys) -> Self:
        if keys.links is None and keys.classes is None:
            return cls(**vars(routed(graph_from(keys, BESIDE_A_GRAPH), keys)))
        return cls(**vars(listed_classes(keys)))

    def serving(self, objective: Section | None) -> Network:
        from prodform.kinds.loss.split_network import SplitLoss

        if self.too_small and not isinstance(objective, CapacityKeys):
            raise InputError(self.too_small)
        if isinstance(objective, RoutingKeys) or (self.choices and objective is None):
            self.offer("a choice of routes")
            return SplitLoss(**{own.name: getattr(self, own.name) for own in fields(self)})
        if self.choices:
            raise InputError('several routes for a class need objective.kind = "routing"')
        return self

    @property
    def traits(self) -> Traits:
        return Traits(activity=True)

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        from prodform.kinds.loss.events import LossSimulator

        first, entries = ragged_rows(self.first, members := part.members)
        route, size = self.route[entries], self.size[members]
        return partial(LossSimulator, first, route, size, members, physics.of(members))

    def require_room(self, occupancy: Floats) -> None:
        calls = np.minimum(occupancy, self.most_calls()).sum()
        limits.require_few_calls(min(calls, self.capacity.sum()))

    def sampler(self, sensing: bool) -> SamplerRecipe:
        from prodform.kinds.loss.replicas import LossSampler

        return partial(LossSampler, self)

    def under(self, now: Conditions) -> Self:
        assert now.capacity is not None
        return replace(self, capacity=now.capacity)

    def methods(self, now: Conditions, budget: float) -> Methods:
        def loaded(name: str) -> Model:
            return under_load(exact.model(self.under(now), name, budget), now.load, now.holding)

        return {name: partial(loaded, name) for name in exact.METHODS}

    def fingerprint(self) -> list[object]:
        own = self.capacity, self.route, self.size, self.offered
        return [self.first, None, *own, None, None, None]  # as stored checkpoints have it

    def components(self) -> Ints:
        return loss_components(self)

    def instability(self, r: Floats, among: Flags) -> Verdict | None:
        """Capacities that were given only as a base cannot carry calls as they are."""
        return Verdict(False, self.too_small) if self.too_small and among.all() else None

    def as_in(self, result: Mapping[str, Any]) -> Self:
        planned = {
            link["name"]: link["capacity"] for link in result.get("links", []) if "added" in link
        }
        if not planned:
            return self
        circuits = Roster(self.links, [], "link").values("the planned capacity", planned)
        notes = [*self.notes, "took the capacities that were planned"]
        return replace(self, capacity=circuits.astype(np.int64), too_small="", notes=notes)

    def r_in(self, agent: dict[str, Any]) -> Any:
        if any(route["share"] for route in agent.get("routes", [])[1:]):
            raise InputError(f"{agent['name']} splits its load, but has one route in the scenario")
        return agent["r"]

    def parts(self, shards: int) -> list[Part]:
        labels = balance(self.components(), shards) if shards > 1 else self.size * 0
        return [Part(members, np.zeros_like(members)) for members in groups(labels)]

    def supply(self) -> Supply:
        return Supply(capacity=self.capacity)

    def changed(self, supply: Supply, change: LossChanges, key: str, roster: Roster) -> Supply:
        load, capacity = supply
        if change.offered is not None:
            offered = self.offer(f"{key}.offered")
            load = roster.positive(f"{key}.offered", change.offered, load * offered) / offered
        links, key = Roster(self.links, [], "link"), f"{key}.capacity"
        circuits = links.values(key, change.capacity, np.asarray(capacity, float))
        valid = (circuits >= 0) & (circuits <= limits.CAPACITY) & (circuits % 1 == 0)
        links.require(key, circuits, valid, f"give 0 to {limits.CAPACITY:,} circuits")
        return Supply(load, circuits.astype(np.int64))

    def offer(self, needed_for: str = "") -> Floats:
        for place in np.flatnonzero(np.isnan(self.offered) & bool(needed_for)):
            key = f"network.classes.{self.names[place]}.offered"
            raise InputError(f"{key} is missing; {needed_for} needs it")
        return self.offered

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats:
        if key != "objective.share":
            return super().targets_from(key, given, roster)
        return roster.shares(key, given) * self.offer(key)

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Verdict:
        return exact.assess(self.under(now), aims.targets, deadline)

    def headroom(self, targets: Floats, now: Conditions, deadline: float) -> Headroom:
        return exact.headroom(self.under(now), targets, deadline)

    def size_in_words(self) -> str:
        used, links = self.capacity[np.unique(self.route)], counted(len(self.links), "link")
        return f" on {links} of {used.min():,} to {used.max():,} circuits"

    def as_settings(self) -> dict[str, Any]:
        settings = self.listed()
        for calls in settings["classes"].values():
            if calls["offered"] is None:
                del calls["offered"]
            if "routes" in calls:
                del calls["route"]
        return settings

    def listed(self) -> dict[str, Any]:
        offered = [None if np.isnan(load) else load for load in self.offered.tolist()]
        rows = zip(self.names, self.route_names(), self.size.tolist(), offered, strict=True)
        classes = {
            name: {"route": routes[0], "size": size, "offered": load}
            | ({"routes": routes} if self.choices else {})
            for name, routes, size, load in rows
        }
        return {
            "links": dict(zip(self.links, self.capacity.tolist(), strict=True)),
            "classes": classes,
        }

    def drawing(self) -> dict[str, Array | None]:
        nodes = None if self.nodes is None else np.array(self.nodes)
        return {"edges": self.ends, "positions": self.positions, "nodes": nodes}

    def shares(self, found: Findings) -> Floats:
        """A row per route."""
        return np.ones((1, len(self)))

    def carried(self, found: Findings) -> Floats:
        return self.link_load(found.occupancy)

    def details(self, found: Findings) -> dict[str, list[Any]]:
        blocking = map(plain, np.atleast_2d(found.blocking).T)
        classes = zip(self.route_names(), self.shares(found).T.tolist(), blocking, strict=True)
        keys = "links", "share", "blocking"
        return {
            "routes": [
                [dict(zip(keys, route, strict=True)) for route in zip(*own, strict=False)]
                for own in classes
            ]
        }

    def outcome(self, found: Findings, now: Conditions) -> dict[str, Any]:
        capacity, carried = self.under(now).capacity.tolist(), self.carried(found).tolist()
        links = [
            {"name": name, "capacity": room, "utilisation": load / room if room else None}
            for name, room, load in zip(self.links, capacity, carried, strict=True)
        ]
        return {"links": links}


def loss(
    graph: Any, *, demand: Any, capacity: Any = None, headroom: float | None = None,
    routes: int = 1, length: str | None = None, duplex: bool = False,
) -> Loss:  # fmt: skip
    """A loss network, with a class per demand on a shortest route.

    `graph` is a networkx graph, a matrix, or a table of edges. `demand` is in erlangs: a number for
    every pair, a mapping from pairs of nodes, a matrix, or a table. `capacity` takes those forms
    too, or the name of an edge attribute. The rest are as in a scenario.
    """
    source = graph_from_object(graph, None)
    keys = {"kind": "loss", "capacity": capacity, "headroom": headroom, "demand": demand}
    keys |= {"routes": routes, "length": length, "duplex": duplex}
    if isinstance(demand, Mapping) or is_table(demand):
        source.demands = amounts_between(source, "demand", keys.pop("demand"))
    if isinstance(capacity, Mapping) or is_table(capacity):
        source = with_capacities(source, amounts_between(source, "capacity", capacity), length)
        keys["capacity"] = "capacity"
    network = routed(source, LossKeys.read(as_written(keys, {}), "network", {}))
    if network.too_small:
        raise InputError(network.too_small)
    return Loss(**vars(network))
