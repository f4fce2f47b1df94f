"""The abilities to have a say in how agents are tuned."""

from abc import ABC, abstractmethod

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.brief import Brief
from prodform.agents.domains.domain import Domain
from prodform.base.arrays import Floats
from prodform.coordinator.schedules import Schedule
from prodform.keys.sections import Section
from prodform.network.core import Network
from prodform.objectives.kind import ObjectiveKind


class ShapedByObjective(Network):
    """A network whose agents depend on the objective, as a fit makes agents of the couplings."""

    @abstractmethod
    def for_objective(self, keys: Section | None) -> Network:
        """Return the network as these keys of [objective] need it. None stands for no table."""


class OwnTuning(Network):
    """A network whose agents do not start or step in the usual way."""

    def natural_r(self, objective: ObjectiveKind) -> Floats | float:
        """Return where agents start, from what each knows of itself."""
        return objective.natural_r(self.traits)

    def adjustments(self, usual: list[Adjustment]) -> list[Adjustment]:
        """Return its agents' adjustments, given those that the engine would choose."""
        return usual

    def schedule(self, usual: Schedule) -> Schedule:
        """Return its preset `auto`, given the engine's."""
        return usual

    @property
    def is_scale_free(self) -> bool:
        """Whether adding one number to every r changes only how fast time passes."""
        return False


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


class OwnParts(Network):
    """A network whose agents need parts that are made for it."""

    @abstractmethod
    def with_own_parts(self, brief: Brief, absolute_is_given: bool) -> Brief:
        """Return the brief with its own parts. A given `stop.absolute` keeps its meaning."""

    def coordinates(self, brief: Brief) -> Coordinates | None:
        """Return the variables that agents with this brief tune, if those are not r."""
        return None


def natural_r(network: Network, objective: ObjectiveKind) -> Floats | float:
    """Return where the agents of any network start."""
    if isinstance(network, OwnTuning):
        return network.natural_r(objective)
    return objective.natural_r(network.traits)


def is_scale_free(network: Network) -> bool:
    """Return whether only the ratios of a network's rates matter."""
    return isinstance(network, OwnTuning) and network.is_scale_free
