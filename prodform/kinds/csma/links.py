"""What all CSMA networks share, whether their medium is the ideal one or 802.11."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from prodform.base.arrays import Array, Floats
from prodform.errors import counted
from prodform.exact.feasibility import Feasibility, Headroom
from prodform.keys.values import Roster
from prodform.kinds.csma import feasibility
from prodform.kinds.csma.keys import CsmaKeys
from prodform.medium.protocol import Conditions
from prodform.network.change import Changeable
from prodform.network.core import Aims, Network
from prodform.network.limits import KnowsFeasibility
from prodform.network.media import MayHidePhases, Simulated
from prodform.network.reporting import BuiltInPython, Drawn, Reported
from prodform.objectives.target import DerivesTargets
from prodform.topology import limits
from prodform.topology.networks import ConflictGraph

if TYPE_CHECKING:
    from prodform.kinds.csma.starts import Starts


@dataclass(frozen=True, eq=False, repr=False)
class Links(
    ConflictGraph,
    Simulated,
    MayHidePhases,
    KnowsFeasibility,
    DerivesTargets,
    Changeable,
    Drawn,
    Reported,
    BuiltInPython,
):
    """Each link is an agent, and its occupancy is its share of airtime."""

    kind = "csma"
    Keys = CsmaKeys

    @classmethod
    def build(cls, keys: CsmaKeys) -> Network:
        """Only the kind as it is registered is built from keys, and it chooses the class."""
        raise NotImplementedError

    @property
    def activities(self) -> ConflictGraph:
        """The conflicts between all that can be active, which are just the links here."""
        return self

    @cached_property
    def starts(self) -> "Starts":
        """The starting states of its activities."""
        from prodform.kinds.csma.starts import starting_states

        return starting_states(self.activities)

    def further_starts(self) -> int:
        """Return how many more packings it takes until every link has been in one."""
        return int(self.starts.further.max()) + 1

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats | None:
        """Return share / (the link's conflicts + 1)."""
        if key != "objective.share":
            return None
        return roster.shares(key, given) / (self.degree + 1)

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Test the targets against heavy cliques, and then by a linear programme."""
        return feasibility.assess(self, self.traits.channels, aims.targets, deadline)

    def headroom(self, targets: Floats, now: Conditions, deadline: float) -> Headroom:
        """Return the factor by which feasible targets could grow."""
        return feasibility.headroom(self, self.traits.channels, targets, deadline)

    def size_in_words(self) -> str:
        """Return the number of conflicts, and the largest degree."""
        conflicts = counted(len(self.neighbours) // 2, "conflict")
        return f", {conflicts}, largest degree {self.degree.max():,}"

    def listed(self) -> dict[str, Any]:
        """Return the conflicts, by name."""
        return {"edges": [[self.names[a], self.names[b]] for a, b in self.edges().tolist()]}

    def drawing(self) -> dict[str, Array | None]:
        """Return the positions, and the conflicts unless there are too many to draw."""
        small = len(self.neighbours) <= 2 * limits.DRAWN_EDGES
        return {"edges": self.edges() if small else None, "positions": self.positions}
