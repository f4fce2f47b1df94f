"""What the runtime lends to a kind that needs simulations or calculations of its own."""

from collections.abc import Callable, Iterator
from typing import Protocol, Self, TypeVar

from prodform.base.arrays import Floats
from prodform.base.notes import Notes
from prodform.base.state import State
from prodform.medium.protocol import Conditions
from prodform.objectives.kind import ObjectiveKind
from prodform.presenting.record import Record
from prodform.topology.networks import Named

Answer = TypeVar("Answer")


class Experiment(Protocol):
    """A network whose rates are held. It can be sent to another process."""

    @property
    def unit(self) -> float:
        """A typical holding time, on the engine's clock."""

    def time_to_see(self, chance: float) -> float:
        """Return how long it takes to measure a share of time that is as small as this."""

    def reseeded(self, offset: int) -> Self:
        """Return the same experiment with another seed."""

    def measured(self, duration: float, unbroken: bool = False) -> Record:
        """Simulate it here for at least this long. If `unbroken`, it is never restarted."""

    def is_cheap_to_calculate(self) -> bool:
        """Return whether an exact method would cost little beside a run."""

    def calculated(self, method: str) -> Record:
        """Calculate it."""


class Lab(Protocol):
    """The scenario of a task, in one of its stages, for experiments."""

    @property
    def notes(self) -> Notes:
        """The notes of the task."""

    @property
    def aim(self) -> ObjectiveKind:
        """The objective."""

    @property
    def now(self) -> Conditions:
        """The conditions of the stage."""

    def given_r(self) -> Floats:
        """Return the r of `agents.start`, or else of the network as it is given."""

    def experiment(self, network: Named | None = None, r: Floats | None = None) -> Experiment:
        """Return the stage for all time, on this network or else the scenario's own.

        Fixed agents hold their start. The others hold r, or else what that network is given.
        """


class SearchLab(Lab, Protocol):
    """A lab for a long search, with all the cores of the task and with a checkpoint."""

    saved: State  # what `save` has kept, also from before a resume

    def save(self) -> None:
        """Write `saved` into the checkpoint."""

    def measured_in_place(self, experiment: Experiment, duration: float) -> Record:
        """Simulate an experiment on the actors and shards that the task was given."""

    def side_by_side(self, jobs: dict[int, Callable[[], Answer]]) -> Iterator[tuple[int, Answer]]:
        """Do a job on each core, and yield each one's number and answer as it ends."""
