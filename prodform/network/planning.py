"""The ability to be changed by a plan before any agent tunes."""

from abc import abstractmethod

from prodform.base.arrays import Flags, Floats
from prodform.network.core import Network
from prodform.objectives.kind import ObjectiveKind


class PlannedAhead(Network):
    """A network of which some objectives first choose a part, such as the links' channels."""

    @abstractmethod
    def planned_for(self, aim: ObjectiveKind, fixed: Flags, start: Floats) -> Network:
        """Return the network that agents are to tune, or itself if there is nothing to choose."""
