"""What an engine is."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar, NamedTuple

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.coordinator.schedules import Schedule
from prodform.medium.protocol import Physics
from prodform.problem.population import Aims
from prodform.problem.problem import Problem
from prodform.topology.partition import Part


class Division(NamedTuple):
    """The shards of a medium. Each has either a part of the network or blocks of copies."""

    parts: list[Part]
    blocks: list[range]
    limit: str  # why there can be no more shards

    @property
    def shards(self) -> int:
        """The number of shards."""
        return len(self.parts or self.blocks)


class Engine(ABC):
    """Answers every question whose answer depends on how readings are made."""

    name: ClassVar[str]  # the value of `medium.engine`
    clock_name: ClassVar[str]  # what its time counts
    has_little_noise: ClassVar[bool]  # in the reading of even a short period
    # The medium follows the network's own model exactly, and is not a user's own.
    follows_the_network: ClassVar[bool] = True
    stays_in_driver: ClassVar[bool] = False  # the medium cannot be sent to another process

    @property
    def replicas(self) -> int | None:
        """The number of copies of the network, or None if there is just the network."""
        return None

    @abstractmethod
    def time_unit(self, problem: Problem, holding: Floats, aims: Aims) -> float:
        """Return a typical holding time, on the engine's clock."""

    @abstractmethod
    def event_duration(self, unit: float, law: float) -> float:
        """Return how long the effect of one event on a reading may be expected to last."""

    @abstractmethod
    def schedule(self, preset: str, unit: float) -> Schedule:
        """Return the steps and periods that this preset stands for."""

    @abstractmethod
    def adjustments(self, traits: Traits) -> list[Adjustment]:
        """Return the adjustments that suit its readings, for agents of this sort."""

    @abstractmethod
    def time_to_mix(self, problem: Problem, event_duration: float) -> float:
        """Return how long to wait for a slow network to mix before giving it up."""

    @abstractmethod
    def scouts(self, problem: Problem) -> int:
        """Return how many restarts it takes to try all of the network's further starts."""

    @abstractmethod
    def trial_length(self, goal: float, rates: Floats, event_duration: float) -> float:
        """Return how long to simulate classes at these attempt rates, to check a blocking goal."""

    @abstractmethod
    def worthwhile_shards(self, agents: int) -> int:
        """Return the most shards whose work would still outweigh their messages."""

    @abstractmethod
    def divide(self, problem: Problem, shards: int) -> Division:
        """Divide the medium into at most this many shards."""

    def cores_left_idle(self, agents: int, cores: int) -> int:
        """Return how many of these cores only another setting of the engine could use."""
        return 0

    def require_duration(self, key: str, duration: float, least_periods: int = 0) -> None:
        """Refuse a length of time that its clock cannot keep, or cut into so many periods."""
        return

    def require_room(self, problem: Problem, occupancy: Floats) -> None:
        """Refuse now, if the medium would outgrow a limit at about these occupancies."""
        return

    def cautions(self, physics: Physics) -> Iterable[Caution]:
        """Return warnings of what the scenario asks of the medium, and that will not happen."""
        return ()

    def unused_keys(self) -> dict[str, tuple[str, ...]]:
        """Return the scenario keys that play no part, under the name that a warning gives it."""
        return {}

    def identity(self) -> dict[str, str]:
        """Return what a checkpoint must agree with, beside the scenario's other sections."""
        return {}
