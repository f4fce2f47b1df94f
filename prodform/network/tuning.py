"""The abilities to have a say in how agents are tuned."""

from abc import abstractmethod

from prodform.agents.adjustments.adjustment import Adjustment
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


def natural_r(network: Network, objective: ObjectiveKind) -> Floats | float:
    """Return where the agents of any network start."""
    if isinstance(network, OwnTuning):
        return network.natural_r(objective)
    return objective.natural_r(network.traits)


def is_scale_free(network: Network) -> bool:
    """Return whether only the ratios of a network's rates matter."""
    return isinstance(network, OwnTuning) and network.is_scale_free
