"""A loss network on the two engines. What needs numba is imported late, for a quick start."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from prodform.base.arrays import Floats, Ints, groups, ragged_rows
from prodform.keys.values import Roster
from prodform.kinds.loss.keys import LossChanges
from prodform.kinds.loss.link_keys import roster_of_links
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.problem.media import Changes, Sampling, Simulation, Supply
from prodform.problem.population import Population
from prodform.topology import limits
from prodform.topology.networks import RoutedCalls
from prodform.topology.partition import Part, balance, loss_components


def under(network: RoutedCalls, now: Conditions) -> RoutedCalls:
    """Return the network with the capacities of these conditions."""
    assert now.capacity is not None
    return replace(network, capacity=now.capacity)


def _further_starts(network: RoutedCalls) -> int:
    from prodform.kinds.loss.starts import further_starts

    return further_starts(network.first, network.route, network.size, network.capacity)


@dataclass(frozen=True)
class CallSimulation(Simulation):
    """Follows each call from its attempt to its end."""

    network: RoutedCalls

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a simulator of the classes of this part."""
        from prodform.kinds.loss.events import LossSimulator

        first, entries = ragged_rows(self.network.first, members := part.members)
        route, size = self.network.route[entries], self.network.size[members]
        return partial(LossSimulator, first, route, size, members, physics.of(members))

    def components(self) -> Ints:
        """Return a label for each class. Classes with different labels never meet."""
        return loss_components(self.network)

    def parts(self, shards: int) -> list[Part]:
        """Deal out whole components, which need no ghosts."""
        labels = balance(self.components(), shards) if shards > 1 else self.network.size * 0
        return [Part(members, np.zeros_like(members)) for members in groups(labels)]

    def further_starts(self) -> int:
        """Return enough more fillings for every class to have had a call."""
        return _further_starts(self.network)

    def require_room(self, occupancy: Floats) -> None:
        """Refuse more calls in progress than the simulator can hold."""
        calls = np.minimum(occupancy, self.network.most_calls()).sum()
        limits.require_few_calls(min(calls, self.network.capacity.sum()))


@dataclass(frozen=True)
class CallSampling(Sampling):
    """Samples each class's number of calls."""

    network: RoutedCalls

    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return the sampler, which always counts blocking."""
        from prodform.kinds.loss.replicas import LossSampler

        return partial(LossSampler, self.network)

    def further_starts(self) -> int:
        """Return enough more fillings for every class to have had a call."""
        return _further_starts(self.network)


@dataclass(frozen=True)
class OfferAndCapacityChanges(Changes):
    """Lets the offers of the classes and the capacities of the links change."""

    network: RoutedCalls
    classes: Population

    def supply(self) -> Supply:
        """Return the capacities."""
        return Supply(capacity=self.network.capacity)

    def changed(self, supply: Supply, change: LossChanges, key: str, roster: Roster) -> Supply:
        """Return the supply with any new offers and capacities. A link that is out stays so."""
        load, capacity = supply.load, supply.capacity
        if change.offered is not None:
            offered = self.classes.offer(f"{key}.offered")
            load = roster.positive(f"{key}.offered", change.offered, load * offered) / offered
        links, key = roster_of_links(self.network), f"{key}.capacity"
        circuits = links.values(key, change.capacity, np.asarray(capacity, float))
        valid = (circuits >= 0) & (circuits <= limits.CAPACITY) & (circuits % 1 == 0)
        links.require(key, circuits, valid, f"give 0 to {limits.CAPACITY:,} circuits")
        return Supply(load, np.where(self.network.failed, 0, circuits).astype(np.int64))
