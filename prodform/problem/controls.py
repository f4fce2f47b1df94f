"""The part that says how a live agent works a device: what it sets there, and what it counts."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.objective import Objective
from prodform.base.arrays import Floats
from prodform.keys.sections import LiveKeys
from prodform.medium.protocol import Physics
from prodform.messages.reading import Reading
from prodform.problem.population import Population
from prodform.problem.world import Settings, World

HOLDING_TIMES_PER_PERIOD = 50


class Controls(ABC):
    """One agent's side of the device protocol.

    Its *level* is what it measures and has a goal for, such as an occupancy.
    """

    counter: ClassVar[str]  # the total that the device reports beside `time`
    per_level: ClassVar[float] = 1.0  # what that gains in a second, at a level of 1
    grain: float  # about what one event adds to the level, times the seconds that it is taken over
    most: float  # no true level is higher, over a long time

    @abstractmethod
    def settings(self, r: float) -> Settings:
        """Return what the device is to apply."""

    def r_of(self, settings: Settings) -> float:
        """Return the r that these settings stand for."""
        raise NotImplementedError("it is needed only by equipment that has no `world`")

    def for_device(self, first_line: Mapping[str, object]) -> "Controls":
        """Return the controls that keep to any limit that the device states."""
        return self

    def reading(self, level: float) -> Reading:
        """Return the agent's reading of a period with this level."""
        return Reading(np.array([level]))

    def goal(self, objective: Objective, r: Floats) -> float | None:
        """Return the level that the agent wants at this r, if its objective has one."""
        target = objective.target(r)
        return None if target is None else float(target[0])


@dataclass
class Attempts(Controls):
    """Sets the attempts per second of an ideal link, a class or a worker."""

    counter = "busy"
    grain: float  # the mean holding time
    most: float

    def settings(self, r: float) -> Settings:
        """Return the rate."""
        return {"rate": math.exp(r) / self.grain}

    def r_of(self, settings: Settings) -> float:
        """Return the logarithm of the load."""
        return math.log(settings["rate"] * self.grain)


@dataclass
class Admission(Controls):
    """Sets the chance with which a class lets a call in."""

    counter = "busy"
    grain: float  # the mean holding time
    most: float
    offered: float  # erlangs, as declared

    def settings(self, r: float) -> Settings:
        """Return the share of the offer that has the load e^r."""
        return {"admit": min(math.exp(r) / self.offered, 1.0)}

    def r_of(self, settings: Settings) -> float:
        """Return the logarithm of the load that is let in."""
        return math.log(settings["admit"] * self.offered)


class Equipment(ABC):
    """The devices of a whole network. A kind without this part cannot run live."""

    unit: ClassVar[str] = ""  # of a level
    total: ClassVar[str | None] = None  # the result's entry for the sum of all levels, if any

    @abstractmethod
    def controls(self, holding: Floats, admission: bool) -> list[Controls]:
        """Return each agent's controls, given the mean holding times."""

    def period(self, holding: Floats) -> float:
        """Return the default of `live.period`."""
        return HOLDING_TIMES_PER_PERIOD * float(holding.max())

    def briefed(self, brief: Brief) -> Brief:
        """Return the agents' brief with any parts replaced that would not suit a live run."""
        return brief

    def world(self, keys: LiveKeys, physics: Physics, brief: Brief) -> World | None:
        """Return the simulator for `live.system`, or None if the kind's medium will do as it is."""
        return None

    def notes(self, system: str) -> Iterator[str]:
        """Yield what the user should know of a run on "devices", or on this `live.system`."""
        yield from ()


@dataclass(frozen=True)
class Activities(Equipment):
    """Devices that make attempts, and count the time for which they are active."""

    agents: Population
    most: Floats | float  # activities that an agent can have at once

    def controls(self, holding: Floats, admission: bool) -> list[Controls]:
        """Return controls of the rate, or under admission of the share that is let in."""
        sizes = holding.tolist(), np.broadcast_to(self.most, len(holding)).tolist()
        if admission:
            return list(map(Admission, *sizes, self.agents.offer("objective.admission").tolist()))
        return list(map(Attempts, *sizes))
