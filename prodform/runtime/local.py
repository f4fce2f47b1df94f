"""A scenario's whole medium in this process, for a caller that sets r itself."""

import numpy as np

from prodform.base.arrays import Floats
from prodform.config.scenario import Scenario
from prodform.engines.events import Events
from prodform.engines.replicas import sampling_of
from prodform.medium.blocks import Blocks
from prodform.medium.protocol import Period
from prodform.medium.replicas import BLOCK, SILENT, sweeps_in
from prodform.messages.reading import Reading
from prodform.runtime.copies import counting_of


class LocalEvents:
    """One network in time."""

    def __init__(self, scenario: Scenario, engine: Events) -> None:
        (part,) = engine.divide(scenario.problem, 1).parts
        self._order, self._places = part.members, np.argsort(part.members)
        self._simulator = engine.simulator(scenario.problem, scenario.physics, part)({})

    def advance(self, period: Period, r: Floats) -> Reading:
        """Simulate a period. Both r and the reading are in the network's own order."""
        self._simulator.open(period, r[self._order])
        self._simulator.run_to(1)
        return self._simulator.close()[0].of(self._places)


class LocalCopies:
    """Many copies of a network."""

    def __init__(self, scenario: Scenario, copies: int) -> None:
        sampling, physics = sampling_of(scenario.problem), scenario.physics
        self._counting, self._active = counting_of(scenario, nodes=1), scenario.active(0)
        numbers = range(copies // BLOCK)
        self._blocks = Blocks(sampling.sampler(physics.sensing), physics.seed, numbers, None)

    def advance(self, period: Period, r: Floats) -> Reading:
        """Sweep for a period, and return the mean over the copies."""
        self._blocks.open(period, np.where(self._active, r, SILENT))
        return self._counting.reading(self._blocks.finish(), sweeps_in(period), slice(None))


def local_medium(scenario: Scenario) -> LocalEvents | LocalCopies:
    """Return the medium of the scenario's engine, in its first state."""
    engine = scenario.engine
    if isinstance(engine, Events):
        return LocalEvents(scenario, engine)
    assert engine.replicas is not None
    return LocalCopies(scenario, engine.replicas)
