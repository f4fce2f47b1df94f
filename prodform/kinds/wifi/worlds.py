"""Simulated access points for live agents: what both simulators share, and the slotted one."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from prodform.base.arrays import Flags, Floats
from prodform.base.files import compiling_alone
from prodform.kinds.wifi.medium import SlottedSimulation
from prodform.kinds.wifi.network import AccessPoints
from prodform.kinds.wifi.radios import Radios
from prodform.medium.protocol import Conditions, Period, Physics
from prodform.problem.world import Settings, World

_TUNED = "cwmin", "cwmax", "burst"
_WARM_UP = 0.5  # seconds


class Floor(World):
    """Access points that take settings as they come. It first runs with those that it found."""

    def __init__(self, found: Radios, physics: Physics) -> None:
        self._found, self._physics = found, physics
        self._settings = {key: getattr(found, key).copy() for key in _TUNED}
        self._bytes, self._before = np.zeros((2, len(found.cwmin)))
        self._waiting = np.ones(len(found.cwmin), bool)

    @abstractmethod
    def _simulate(self, radios: Radios, now: Conditions, seconds: float) -> tuple[Floats, Flags]:
        """Go on for so long. Return the bytes that each delivered, and whether it had more."""

    def _measure_before(self, seconds: float) -> None:
        self._simulate(self._found, self._physics.at(0), _WARM_UP)
        self._before = self._simulate(self._found, self._physics.at(0), seconds)[0] / seconds

    def apply(self, agent: int, settings: Settings | None) -> None:
        """Take the windows and the burst."""
        for key, values in self._settings.items():
            values[agent] = getattr(self._found, key)[agent] if settings is None else settings[key]

    def advance(self, start: float, end: float) -> None:
        """Simulate in pieces that end at the changes."""
        radios = replace(self._found, **{key: each.copy() for key, each in self._settings.items()})
        changes = (now.since for now in self._physics.history if start < now.since < end)
        for since, until in pairwise([start, *changes, end]):
            delivered, self._waiting = self._simulate(
                radios, self._physics.at(since), until - since
            )
            self._bytes += delivered

    def counters(self, agent: int) -> Mapping[str, float | bool]:
        """Return its bytes, and whether packets waited."""
        return {"bytes": float(self._bytes[agent]), "waiting": bool(self._waiting[agent])}

    def greeting(self, agent: int) -> Mapping[str, float]:
        """Return the bytes per second that it delivered with the settings that it had."""
        return {"before": float(self._before[agent])}


class SlottedFloor(Floor):
    """The kind's own medium, in which every link always has something to send."""

    def __init__(self, links: AccessPoints, found: Radios, physics: Physics) -> None:
        from prodform.kinds.wifi.slotted import SlottedSimulator

        super().__init__(found, physics)
        simulation = SlottedSimulation(links)
        (part,) = simulation.parts(1)
        self._order, self._radios, self._spans = part.members, found, 0
        graph, starts = simulation.components(part), links.starts.of(part.members)
        self._simulator = SlottedSimulator(
            graph, part, starts, self._radios_at, physics.of(part.members), {}
        )
        with compiling_alone():
            self._measure_before(10.0)

    def _radios_at(self, r: Floats) -> Radios:
        return self._radios.of(self._order)

    def _simulate(self, radios: Radios, now: Conditions, seconds: float) -> tuple[Floats, Flags]:
        self._radios, self._spans = radios, self._spans + 1
        self._simulator.open(Period(self._spans, now.since, seconds), np.zeros(0))
        self._simulator.run_to(1)
        goodput = self._simulator.close()[0].measurements["goodput"][np.argsort(self._order)]
        return goodput * seconds * 1e6 / 8, now.base_rate > 0
