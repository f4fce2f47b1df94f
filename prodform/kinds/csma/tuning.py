"""What `objective.share` means for links."""

from dataclasses import dataclass
from typing import Any

from prodform.base.arrays import Floats
from prodform.keys.values import Roster
from prodform.problem.tuning import Tuning
from prodform.topology.networks import ConflictGraph


@dataclass(frozen=True)
class LinkTuning(Tuning):
    """Lets each link aim for a share of what it would get if its neighbourhood took equal turns."""

    graph: ConflictGraph

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats | None:
        """Return share / (the link's conflicts + 1)."""
        if key != "objective.share":
            return None
        return roster.shares(key, given) / (self.graph.degree + 1)
