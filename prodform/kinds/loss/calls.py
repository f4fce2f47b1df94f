"""What all loss networks do. Whatever needs numba is imported late, for a quick start."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from prodform.agents.findings import Findings
from prodform.agents.traits import Traits
from prodform.base.arrays import Array, Flags, Floats, Ints, groups, plain, ragged_rows
from prodform.errors import InputError, counted
from prodform.exact.feasibility import Feasibility, Headroom
from prodform.exact.model import Methods, Model, under_load
from prodform.keys.graphs import graph_from
from prodform.keys.values import Roster
from prodform.kinds.loss import exact
from prodform.kinds.loss.building import listed_classes, routed
from prodform.kinds.loss.keys import (
    BESIDE_A_GRAPH,
    OF_LINKS,
    LossChanges,
    LossKeys,
)
from prodform.kinds.loss.link_keys import with_link_keys
from prodform.kinds.loss.plans.capacity import Capacity
from prodform.kinds.loss.present import LossPresenter
from prodform.kinds.loss.routing import Routing
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.network.calculation import Calculable
from prodform.network.change import Changeable, Supply
from prodform.network.core import Aims
from prodform.network.limits import KnowsFeasibility, MayBeUnstable
from prodform.network.load import MayFail, OfferedLoad
from prodform.network.media import MayHidePhases, Sampled, Simulated
from prodform.network.reporting import (
    BuiltInPython,
    Drawn,
    KindEntries,
    LinkEntry,
    ReadsResults,
    Reported,
)
from prodform.objectives.target import DerivesTargets, Target
from prodform.objectives.utility import Utility
from prodform.topology import limits
from prodform.topology.networks import RoutedCalls
from prodform.topology.outages import still_up, with_circuits
from prodform.topology.partition import Part, balance, loss_components


@dataclass(frozen=True, eq=False, repr=False)
class Calls(
    RoutedCalls,
    Simulated,
    Sampled,
    MayHidePhases,
    Calculable,
    KnowsFeasibility,
    MayBeUnstable,
    DerivesTargets,
    Changeable,
    OfferedLoad,
    MayFail,
    Drawn,
    Reported,
    ReadsResults,
    BuiltInPython,
):
    """Each class is an agent, and its occupancy is its number of calls in progress."""

    kind = "loss"
    presenter = LossPresenter()
    Keys = LossKeys
    Changes = LossChanges
    objectives = (Target, Utility, Routing, Capacity)
    approximate = (exact.FORMULA,)
    adjustable = OF_LINKS

    @classmethod
    def build(cls, keys: LossKeys) -> Self:
        """Return the classes that are listed, or that a graph's demands come to."""
        if keys.links is None and keys.classes is None:
            return cls(**vars(routed(graph_from(keys, BESIDE_A_GRAPH | {"sheet"}), keys)))
        return cls(**vars(listed_classes(keys)))

    def adjusted(self, keys: LossKeys) -> Self:
        """Return the network with these keys in place of its own."""
        return with_link_keys(self, keys) if OF_LINKS.intersection(keys.given()) else self

    def single_failures(self) -> list[str]:
        """Return a name for each link that is not out already, or for each pair under `duplex`."""
        return [self.links[link] for link in still_up(self)]

    @property
    def traits(self) -> Traits:
        """Those of a class, which makes attempts and may hold many calls."""
        return Traits(activity=True)

    def resting_r(self) -> Floats:
        """Return the r of the offered loads. A class that is cut off needs none."""
        return np.log(np.where(self.cut_off & np.isnan(self.offered), 1, self.offered))

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a simulator of the classes of this part."""
        from prodform.kinds.loss.events import LossSimulator

        first, entries = ragged_rows(self.first, members := part.members)
        route, size = self.route[entries], self.size[members]
        return partial(LossSimulator, first, route, size, members, physics.of(members))

    def further_starts(self) -> int:
        """Return enough more fillings for every class to have had a call."""
        from prodform.kinds.loss.starts import further_starts

        return further_starts(self.first, self.route, self.size, self.capacity)

    def require_room(self, occupancy: Floats) -> None:
        """Refuse more calls in progress than the simulator can hold."""
        calls = np.minimum(occupancy, np.inf if self.overflow else self.most_calls()).sum()
        limits.require_few_calls(min(calls, self.capacity.sum()))

    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return the sampler, which always counts blocking."""
        from prodform.kinds.loss.replicas import LossSampler

        return partial(LossSampler, self)

    def under(self, now: Conditions) -> Self:
        """Return the network with the capacities of these conditions."""
        assert now.capacity is not None
        return replace(self, capacity=now.capacity)

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return the exact methods, and then the reduced-load approximation."""

        def loaded(name: str) -> Model:
            return under_load(exact.model(self.under(now), name, budget), now.load, now.holding)

        return {name: partial(loaded, name) for name in exact.METHODS}

    def fingerprint(self) -> list[object]:
        """Return its routes and loads, laid out as the digests of stored checkpoints have them."""
        calls = self.capacity, self.route, self.size, self.offered
        as_stored: list[object] = [self.first, None, *calls, None, None, None]
        if self.module > 1 or self.link_cost is not None:
            as_stored += [self.module, self.link_cost]
        return as_stored

    def components(self) -> Ints:
        """Return a label for each class. Classes with different labels never meet."""
        return loss_components(self)

    def instability(self, r: Floats, among: Flags) -> Feasibility | None:
        """Refuse capacities that were given only as a base, and cannot carry calls as they are."""
        return Feasibility(False, self.too_small) if self.too_small and among.all() else None

    def as_planned(self, result: Mapping[str, Any]) -> Self:
        """Return the network with the capacities that this result planned, if it planned any."""
        planned = {
            link["name"]: link["capacity"] for link in result.get("links", []) if "added" in link
        }
        if not planned:
            return self
        roster = Roster(self.links, [], "link")
        circuits = roster.values("the planned capacity", planned).astype(np.int64)
        left_out = roster.places("the failed links", result.get("failed", []))
        circuits[left_out] = self.installed[left_out]
        notes = [*self.notes, "took the capacities that were planned"]
        return replace(with_circuits(self, circuits), too_small="", notes=notes)

    def r_in(self, agent: dict[str, Any]) -> Any:
        """Return the class's r, unless the result split its load."""
        if any(route["share"] for route in agent.get("routes", [])[1:]):
            raise InputError(
                f"that result has calls of {agent['name']} on further routes, but this scenario "
                "gives it one; set network.routes as for that result"
            )
        return agent["r"]

    def parts(self, shards: int) -> list[Part]:
        """Deal out whole components, which need no ghosts."""
        labels = balance(self.components(), shards) if shards > 1 else self.size * 0
        return [Part(members, np.zeros_like(members)) for members in groups(labels)]

    def supply(self) -> Supply:
        """Return the capacities."""
        return Supply(capacity=self.capacity)

    def changed(self, supply: Supply, change: LossChanges, key: str, roster: Roster) -> Supply:
        """Return the supply with any new offers and capacities."""
        load, capacity = supply.load, supply.capacity
        if change.offered is not None:
            offered = self.offer(f"{key}.offered")
            load = roster.positive(f"{key}.offered", change.offered, load * offered) / offered
        links, key = Roster(self.links, [], "link"), f"{key}.capacity"
        circuits = links.values(key, change.capacity, np.asarray(capacity, float))
        valid = (circuits >= 0) & (circuits <= limits.CAPACITY) & (circuits % 1 == 0)
        links.require(key, circuits, valid, f"give 0 to {limits.CAPACITY:,} circuits")
        return Supply(load, circuits.astype(np.int64))

    def offer(self, needed_for: str = "") -> Floats:
        """Return each class's offer in erlangs. An unknown one is nan, or an error if needed."""
        if needed_for and (unknown := np.isnan(self.offered)).any():
            key = f"network.classes.{self.names[np.argmax(unknown)]}.offered"
            raise InputError(f"{key} is missing; {needed_for} needs it")
        return self.offered

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats | None:
        """Return share × the offered load."""
        if key != "objective.share":
            return None
        return roster.shares(key, given) * self.offer(key)

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Test the targets against the fullest link, and then by a linear programme."""
        return exact.assess(self.under(now), aims.targets, deadline)

    def headroom(self, targets: Floats, now: Conditions, deadline: float) -> Headroom:
        """Return the factor by which feasible targets could grow."""
        return exact.headroom(self.under(now), targets, deadline)

    def size_in_words(self) -> str:
        """Return the number of links, and the range of their capacities."""
        used, links = self.capacity[np.unique(self.route)], counted(len(self.links), "link")
        return f" on {links} of {used.min():,} to {used.max():,} circuits"

    def as_settings(self) -> dict[str, Any]:
        """Return its links and classes."""
        settings = self.listed()
        for calls in settings["classes"].values():
            if calls["offered"] is None:
                del calls["offered"]
            if "routes" in calls:
                del calls["route"]
        settings["links"] = dict(zip(self.links, self.installed.tolist(), strict=True))
        for key in ("reserve", "link_cost"):
            if (values := getattr(self, key)) is not None:
                settings[key] = dict(zip(self.links, values.tolist(), strict=True))
        if self.outage is not None:
            settings["failed"] = self._failed_links()
        if self.overflow:
            settings["overflow"] = True
        if self.module > 1:
            settings["module"] = self.module
        return settings

    def _failed_links(self) -> list[str]:
        return [self.links[link] for link in np.flatnonzero(self.failed)]

    def listed(self) -> dict[str, Any]:
        """Return the capacity of each link, and the routes, size and offer of each class."""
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
        """Return the nodes, and the links between them."""
        nodes = None if self.nodes is None else np.array(self.nodes)
        return {"edges": self.ends, "positions": self.positions, "nodes": nodes}

    def shares(self, found: Findings) -> Floats:
        """Return each class's shares, with a row per route."""
        return np.ones((1, len(self)))

    def carried(self, found: Findings) -> Floats:
        """Return the mean number of busy circuits on each link."""
        return self.link_load(found.occupancy)

    def route_blocking(self, found: Findings) -> list[list[float | None]]:
        """Return the blocking of each class's routes."""
        return list(map(plain, np.atleast_2d(found.blocking).T))

    def details(self, found: Findings) -> dict[str, list[Any]]:
        """Return the links, share and blocking of each class's routes."""
        blocking = self.route_blocking(found)
        classes = zip(self.route_names(), self.shares(found).T.tolist(), blocking, strict=True)
        keys = "links", "share", "blocking"
        return {
            "routes": [
                [dict(zip(keys, route, strict=True)) for route in zip(*routes, strict=False)]
                for routes in classes
            ]
        }

    def entries(self, found: Findings, now: Conditions) -> KindEntries:
        """Return the capacity and utilisation of each link."""
        capacity, carried = self.under(now).capacity.tolist(), self.carried(found).tolist()
        links: list[LinkEntry] = [
            {"name": name, "capacity": room, "utilisation": load / room if room else None}
            for name, room, load in zip(self.links, capacity, carried, strict=True)
        ]
        if self.outage is None:
            return {"links": links}
        cut_off = [self.names[k] for k in np.flatnonzero(self.cut_off)]
        return {"links": links, "failed": self._failed_links(), "cut_off": cut_off}
