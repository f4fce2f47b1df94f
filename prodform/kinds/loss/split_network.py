"""The kind `loss`, where each class splits its load over its routes. Its r is those shares."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from prodform.agents.domains.simplex import Simplex, weighted
from prodform.agents.findings import Findings
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats, Ints
from prodform.errors import InputError, bad_value, listing
from prodform.exact.model import Methods, Model
from prodform.keys.values import Roster, number
from prodform.kinds.loss import exact
from prodform.kinds.loss.calls import Calls
from prodform.kinds.loss.splitting import SplitSampler, SplitSimulator, split_model, split_reading
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.network.load import SplitsLoad
from prodform.network.media import Reader
from prodform.topology.partition import Part, loss_components


@dataclass(frozen=True, eq=False, repr=False)
class SplitLoss(Calls, SplitsLoad):
    """A class with fewer routes than the others repeats its first, and gives those no load."""

    @cached_property
    def _routes(self) -> Calls:
        return Calls(**vars(self.each_route()))

    @property
    def _offered(self) -> Floats:
        return np.tile(self.offered, (self.most_routes, 1))

    @property
    def traits(self) -> Traits:
        """Its r holds shares, and not the logarithm of a load."""
        return Traits(logarithmic=False)

    @property
    def simplex(self) -> Simplex:
        """The shares over each class's own routes."""
        return Simplex.over(self.route_counts)

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a simulator of one plain class per route, gathered by class."""
        routes = self._routes.simulator(
            physics.repeated(self.most_routes), part.repeated(self.most_routes)
        )
        return partial(SplitSimulator, routes, self._offered[:, part.members])

    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return a sampler of one plain class per route, gathered by class."""
        return partial(SplitSampler, self._routes.sampler(sensing), self._offered)

    def further_starts(self) -> int:
        """Return enough for every route to have had a call."""
        return self._routes.further_starts()

    def reader(self) -> Reader:
        """Return each class's calls, and the blocking of each of its routes."""
        return Reader(split_reading)

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return the methods for one plain class per route, gathered by class."""

        def loaded(name: str) -> Model:
            routes = exact.model(self._routes.under(now), name, budget)
            return split_model(routes, self.offered * now.load)

        return {name: partial(loaded, name) for name in exact.METHODS}

    def fingerprint(self) -> list[object]:
        """Return that of the routes, and how many each class has."""
        return [*self._routes.fingerprint(), self.route_counts]

    def components(self) -> Ints:
        """Return a label for each class. A class is one agent, so it joins all of its routes."""
        first = self._routes.first[:: self.most_routes]
        return loss_components(replace(self, first=first, route=self._routes.route))

    def resting_r(self) -> Floats:
        """Return all load on the first route."""
        return np.outer(np.arange(self.most_routes) == 0, np.ones(len(self)))

    def shares_from(self, key: str, given: Any, roster: Roster, complete: bool) -> Floats:
        """Return the shares that a table lists. Classes left out keep to their first route."""
        remedy = "give each class a list with a share for each of its routes, or the whole result"
        if not isinstance(given, dict | None):
            raise bad_value(key, given, remedy)
        given, shares, counts = given or {}, self.resting_r(), self.route_counts
        for place, (name, listed) in zip(roster.places(key, given), given.items(), strict=True):
            if not isinstance(listed, list) or len(listed) != counts[place]:
                raise bad_value(f"{key}.{name}", listed, remedy)
            split = np.array([number(f"{key}.{name}", share) for share in listed])
            if split.min() < 0 or abs(split.sum() - 1) > 1e-3:
                raise bad_value(f"{key}.{name}", listed, "give shares from 0 that sum to 1")
            shares[: len(listed), place] = (
                split if abs(split.sum() - 1) < 1e-12 else split / split.sum()
            )
        if complete and (lacking := [n for n in self.names if n not in given]):
            raise InputError(f"{key} has no shares for {listing(lacking)}; add them")
        return shares

    def r_in(self, agent: dict[str, Any]) -> Any:
        """Return the class's shares, matched to its routes by their links."""
        shares = {tuple(route["links"]): route["share"] for route in agent.get("routes", [])}
        listed = [
            shares.pop(tuple(links), 0.0) for links in self._named_routes.get(agent["name"], [])
        ]
        if any(shares.values()) or not any(listed):
            raise InputError(f"{agent['name']} has other routes in the result than in the scenario")
        return listed

    def shares_as_written(self, r: Floats) -> list[Any]:
        """Return a list of shares for each class."""
        return [
            shares[:count] for shares, count in zip(r.T.tolist(), self.route_counts, strict=True)
        ]

    @cached_property
    def _named_routes(self) -> dict[str, list[list[str]]]:
        return dict(zip(self.names, self.route_names(), strict=True))

    def columns(self, found: Findings, holding: Floats, rate: Floats) -> dict[str, Floats]:
        """Return the offered load as r, and the blocking weighted over the routes."""
        return {
            "r": np.log(self.offered),
            "rate": self.offered / holding,
            "blocking": weighted(found.r, found.blocking),
            "blocking_ci95": weighted(found.r, found.blocking_ci95),  # as if they erred together
        }

    def shares(self, found: Findings) -> Floats:
        """Return r."""
        return found.r

    def carried(self, found: Findings) -> Floats:
        """Return the busy circuits, with each class's calls divided as its routes let them in."""
        passed = np.maximum(found.r * (1 - found.blocking), 1e-300)
        return self._routes.link_load((found.occupancy * passed / sum(passed)).T.ravel())
