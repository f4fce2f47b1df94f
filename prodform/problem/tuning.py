"""The part that has a say in how agents are tuned."""

from abc import ABC, abstractmethod
from typing import Any

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.brief import Brief
from prodform.agents.domains.domain import Domain
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.coordinator.schedules import Schedule
from prodform.keys.values import Roster
from prodform.objectives.kind import ObjectiveKind


class Coordinates(ABC):
    """A change of variables, for agents that are better off tuning something else than r."""

    @abstractmethod
    def to_agents(self, r: Floats) -> Floats:
        """Return what agents hold for this r."""

    @abstractmethod
    def to_network(self, tuned: Floats) -> Floats:
        """Return the r that the medium and the results get."""

    @property
    @abstractmethod
    def domain(self) -> Domain:
        """The domain of what agents hold."""


class Tuning:
    """How a kind's agents start and step. By default the objective and the engine decide."""

    is_scale_free = False  # adding one number to every r changes only how fast time passes
    judges_by_measurements = False  # its promise needs the averages of named measurements
    evidence_since_format = 0  # older checkpoints are of another model, so are confirmed anew

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats | None:
        """Return the targets that `objective.share`, `alpha` or `data` gives, if it takes that."""
        return None

    def natural_r(self, objective: ObjectiveKind, traits: Traits) -> Floats | float:
        """Return where agents start, from what each knows of itself."""
        return objective.natural_r(traits)

    def adjustments(self, usual: list[Adjustment]) -> list[Adjustment]:
        """Return its agents' adjustments, given those that the engine would choose."""
        return usual

    def schedule(self, usual: Schedule) -> Schedule:
        """Return its preset `auto`, given the engine's."""
        return usual

    def tracking(self, brief: Brief, usual: Schedule) -> tuple[Brief, Schedule]:
        """Return its agents' brief and their schedule under the preset `tracking`."""
        return brief, usual

    def briefed(self, brief: Brief, absolute_is_given: bool) -> Brief:
        """Return the finished brief with any parts replaced. A given `stop.absolute` must hold."""
        return brief

    def coordinates(self, brief: Brief) -> Coordinates | None:
        """Return the variables that agents with this brief tune, if those are not r."""
        return None
