"""What ideal links add to a result, and how any graph of conflicts is described."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from prodform.base.arrays import Array, Floats
from prodform.errors import counted
from prodform.kinds.csma.network import Links
from prodform.problem.outputs import EndState, Outputs
from prodform.topology import limits
from prodform.topology.networks import ConflictGraph


def conflicts_in_words(graph: ConflictGraph) -> str:
    """Return the number of conflicts and the largest degree, to follow the number of agents."""
    conflicts = counted(len(graph.neighbours) // 2, "conflict")
    return f", {conflicts}, largest degree {graph.degree.max():,}"


def conflicts_by_name(graph: ConflictGraph) -> list[list[str]]:
    """Return the two links of each conflict."""
    return [[graph.names[a], graph.names[b]] for a, b in graph.edges().tolist()]


def drawing_of(graph: ConflictGraph) -> dict[str, Array | None]:
    """Return the positions, and the conflicts unless there are too many to draw."""
    small = len(graph.neighbours) <= 2 * limits.DRAWN_EDGES
    return {"edges": graph.edges() if small else None, "positions": graph.positions}


@dataclass(frozen=True)
class LinkOutputs(Outputs):
    """Gives the graph, and each link's contention window if a slot is known."""

    links: Links

    def columns(self, end: EndState) -> dict[str, Floats]:
        """Return the window. A back-off that is uniform over it waits for half, on average."""
        if self.links.slot is None:
            return {}
        return {"window": 2 / (np.where(end.rate > 0, end.rate, np.nan) * self.links.slot)}

    def drawing(self) -> dict[str, Array | None]:
        """Return the positions and the conflicts."""
        return drawing_of(self.links)

    def size_in_words(self) -> str:
        """Return the size of the graph, and any channels."""
        words, channels = conflicts_in_words(self.links), self.links.channels
        return f"{words}, on {channels} channels" if channels > 1 else words

    def listed(self) -> dict[str, Any]:
        """Return the conflicts, by name."""
        return {"edges": conflicts_by_name(self.links)}

    def as_settings(self) -> dict[str, Any]:
        """Return its names, conflicts and options."""
        settings: dict[str, Any] = {"nodes": self.links.names} | self.listed()
        if self.links.channels > 1:
            settings["channels"] = self.links.channels
        if self.links.slot:
            settings["slot"] = self.links.slot
        return settings
