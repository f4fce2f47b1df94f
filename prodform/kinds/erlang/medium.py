"""Erlang's queue on the engine `events`, and changes of its arrivals."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from prodform.base.arrays import Floats
from prodform.keys.values import Roster
from prodform.kinds.erlang.keys import ErlangChanges
from prodform.kinds.erlang.network import Queue
from prodform.medium.protocol import Physics, Recipe
from prodform.problem.media import Changes, Simulation, Supply
from prodform.problem.population import Aims
from prodform.topology.partition import Part


@dataclass(frozen=True)
class QueueSimulation(Simulation):
    """Follows the queue as a loss network of one link."""

    queue: Queue

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return its simulator."""
        from prodform.kinds.erlang.events import ErlangSimulator

        return partial(ErlangSimulator, physics)

    def time_unit(self, holding: Floats, aims: Aims) -> float:
        """Return the time in which as many customers arrive as there are servers."""
        return self.queue.servers / self.queue.arrival_rate


@dataclass(frozen=True)
class ArrivalRateChanges(Changes):
    """Lets the arrival rate change."""

    queue: Queue

    def supply(self) -> Supply:
        """Return the arrival rate and the servers."""
        return Supply(self.queue.arrival_rate, np.array([self.queue.servers]))

    def changed(self, supply: Supply, change: ErlangChanges, key: str, roster: Roster) -> Supply:
        """Return the supply with any new arrival rate."""
        return supply._replace(load=change.arrival_rate or supply.load)
