"""The parts of a loss network in which each class splits its load over its routes.

A class's r is then its shares. One with fewer routes than the others repeats its first, and gives
those no load. `routes` is always the plain network that has a class for each route.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from prodform.agents.domains.simplex import Simplex, weighted
from prodform.agents.findings import Findings
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats, Ints
from prodform.errors import InputError, bad_value, listing
from prodform.exact.model import Methods, Model
from prodform.keys.values import Roster, number
from prodform.kinds.loss import exact
from prodform.kinds.loss.medium import CallSampling, CallSimulation, under
from prodform.kinds.loss.outputs import CallOutputs
from prodform.kinds.loss.splitting import SplitSampler, SplitSimulator, split_model, split_reading
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.problem.media import Reader
from prodform.problem.outputs import EndState
from prodform.problem.population import Population
from prodform.topology.networks import RoutedCalls
from prodform.topology.partition import Part, loss_components


def on_first_routes(network: RoutedCalls) -> Floats:
    """Return the shares that put all load on each class's first route."""
    return np.outer(np.arange(network.most_routes) == 0, np.ones(len(network)))


def _offered_by_route(network: RoutedCalls) -> Floats:
    return np.tile(network.offered, (network.most_routes, 1))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SplittingClasses(Population):
    """Classes whose r is a list of shares, one for each of their own routes."""

    route_names: dict[str, list[list[str]]]  # of each class, the links of each route

    @classmethod
    def of(cls, network: RoutedCalls) -> Self:
        """Return the classes, which keep to their first routes until they tune."""
        return cls(
            network.names,
            Traits(logarithmic=False),
            untuned_r=on_first_routes(network),
            offered=network.offered,
            held=network.cut_off,
            simplex=Simplex.over(network.route_counts),
            route_names=dict(zip(network.names, network.route_names(), strict=True)),
        )

    def r_from(self, key: str, given: Any, roster: Roster, default: Floats | None = None) -> Floats:
        """Return the shares that a table lists. With a default, others take their first route."""
        remedy = "give each class a list with a share for each of its routes, or the whole result"
        if not isinstance(given, dict | None):
            raise bad_value(key, given, remedy)
        given, shares = given or {}, self.resting_r()
        for place, (name, listed) in zip(roster.places(key, given), given.items(), strict=True):
            if not isinstance(listed, list) or len(listed) != len(self.route_names[name]):
                raise bad_value(f"{key}.{name}", listed, remedy)
            split = np.array([number(f"{key}.{name}", share) for share in listed])
            if split.min() < 0 or abs(split.sum() - 1) > 1e-3:
                raise bad_value(f"{key}.{name}", listed, "give shares from 0 that sum to 1")
            shares[: len(listed), place] = (
                split if abs(split.sum() - 1) < 1e-12 else split / split.sum()
            )
        if default is None and (lacking := [name for name in self.names if name not in given]):
            raise InputError(f"{key} has no shares for {listing(lacking)}; add them")
        return shares

    def r_as_written(self, r: Floats) -> list[Any]:
        """Return a list of shares for each class."""
        classes = zip(r.T.tolist(), self.route_names.values(), strict=True)
        return [shares[: len(routes)] for shares, routes in classes]

    def r_in(self, agent: dict[str, Any]) -> Any:
        """Return the class's shares, matched to its routes by their links."""
        shares = {tuple(route["links"]): route["share"] for route in agent.get("routes", [])}
        listed = [
            shares.pop(tuple(links), 0.0) for links in self.route_names.get(agent["name"], [])
        ]
        if any(shares.values()) or not any(listed):
            raise InputError(f"{agent['name']} has other routes in the result than in the scenario")
        return listed


@dataclass(frozen=True)
class SplitSimulation(CallSimulation):
    """Follows one plain class per route, gathered by class."""

    routes: RoutedCalls

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a simulator of the classes of this part."""
        most, plain = self.network.most_routes, CallSimulation(self.routes)
        routes = plain.simulator(physics.repeated(most), part.repeated(most))
        return partial(SplitSimulator, routes, _offered_by_route(self.network)[:, part.members])

    def components(self) -> Ints:
        """Return a label for each class. A class is one agent, so it joins all of its routes."""
        first = self.routes.first[:: self.network.most_routes]
        return loss_components(replace(self.network, first=first, route=self.routes.route))

    def further_starts(self) -> int:
        """Return enough for every route to have had a call."""
        return CallSimulation(self.routes).further_starts()


@dataclass(frozen=True)
class SplitSampling(CallSampling):
    """Samples one plain class per route, gathered by class."""

    routes: RoutedCalls

    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return the sampler of the whole network."""
        plain = CallSampling(self.routes).sampler(sensing)
        return partial(SplitSampler, plain, _offered_by_route(self.network))

    def reader(self) -> Reader:
        """Return each class's calls, and the blocking of each of its routes."""
        return Reader(split_reading)

    def further_starts(self) -> int:
        """Return enough for every route to have had a call."""
        return CallSampling(self.routes).further_starts()


@dataclass(frozen=True)
class SplitSolver(exact.CallSolver):
    """Calculates one plain class per route, gathered by class."""

    routes: RoutedCalls

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return the methods of a plain loss network."""

        def loaded(name: str) -> Model:
            plain = exact.model(under(self.routes, now), name, budget)
            return split_model(plain, self.network.offered * now.load)

        return {name: partial(loaded, name) for name in exact.METHODS}


@dataclass(frozen=True)
class SplitOutputs(CallOutputs):
    """Gives each class's figures as a whole, and its shares with its routes."""

    routes: RoutedCalls

    def columns(self, end: EndState) -> dict[str, Floats]:
        """Return the offered load as r, and the blocking weighted over the routes."""
        found, offered = end.found, self.network.offered
        return {
            "r": np.log(offered),
            "rate": offered / end.holding,
            "blocking": weighted(found.r, found.blocking),
            # As if the routes erred together. One that is not used may have an endless interval.
            "blocking_ci95": weighted(found.r, np.where(found.r > 0, found.blocking_ci95, 0)),
        }

    def shares(self, found: Findings) -> Floats:
        """Return r."""
        return found.r

    def carried(self, found: Findings) -> Floats:
        """Return the busy circuits, with each class's calls divided as its routes let them in."""
        passed = np.maximum(found.r * (1 - found.blocking), 1e-300)
        return self.routes.link_load((found.occupancy * passed / sum(passed)).T.ravel())
