"""The system `model`: the scenario's own medium, with its changes, in place of real devices."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from prodform.engines.events import Events
from prodform.live.lineup import Lineup
from prodform.medium.protocol import Period
from prodform.problem.world import Settings, World
from prodform.runtime.local import LocalEvents


class Model(World):
    """Follows the network on the engine `events`."""

    def __init__(self, lineup: Lineup) -> None:
        scenario = lineup.scenario
        scenario.require_room()
        self._medium, self._physics = LocalEvents(scenario, Events()), scenario.physics
        self._controls = lineup.equipment.controls(scenario.holding, scenario.admission)
        self._first_r, self._r = scenario.brief.start, scenario.brief.start.copy()
        self._totals = np.zeros(len(self._r))
        self._is_on = self._physics.at(0).base_rate > 0
        self._period, self._spans = lineup.period, 0

    def apply(self, agent: int, settings: Settings | None) -> None:
        """Give the agent the r that its settings stand for."""
        controls = self._controls[agent]
        self._r[agent] = self._first_r[agent] if settings is None else controls.r_of(settings)

    def advance(self, start: float, end: float) -> None:
        """Simulate in pieces that end at the changes."""
        changes = (now.since for now in self._physics.history if start < now.since < end)
        for since, until in pairwise([start, *changes, end]):
            # Draws go by this number, so a resumed run must not begin again at 1.
            self._spans = max(self._spans + 1, int(since / self._period))
            reading = self._medium.advance(Period(self._spans, since, until - since), self._r)
            self._totals += reading.occupancy * (until - since)
            self._is_on = self._physics.at(since).base_rate > 0

    def counters(self, agent: int) -> Mapping[str, float | bool]:
        """Return its total. It has work waiting for as long as it is switched on."""
        controls = self._controls[agent]
        total = float(self._totals[agent] * controls.per_level)
        return {controls.counter: total, "waiting": bool(self._is_on[agent])}
