"""A user's own simulator or system, in place of the built-in one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.engines.engine import Division
from prodform.engines.events import Events
from prodform.errors import amount
from prodform.medium.external import External
from prodform.medium.protocol import Medium, Physics, Recipe
from prodform.problem.problem import Problem
from prodform.topology.partition import Part, whole


@dataclass(frozen=True)
class OwnMedium(Events):
    """Keeps time as `events` does. The network only names the agents, so nothing is calculated."""

    follows_the_network = False
    stays_in_driver = True
    medium: Medium

    def divide(self, problem: Problem, shards: int) -> Division:
        """Return one shard, with the agents in the network's own order."""
        return Division([whole(len(problem))], [], "the network has no small cut")

    def scouts(self, problem: Problem) -> int:
        """Return none, since the medium cannot be restarted."""
        return 0

    def simulator(self, problem: Problem, physics: Physics, part: Part) -> Recipe:
        """Return the user's medium, with its readings checked."""
        return partial(External, self.medium, physics)

    def require_room(self, problem: Problem, occupancy: Floats) -> None:
        """Do nothing, since the medium's memory is the user's affair."""

    def cautions(self, physics: Physics) -> Iterator[Caution]:
        """Yield a warning for each change that the medium cannot learn of through r."""
        for before, after in pairwise(physics.history):
            both_on = (before.base_rate > 0) & (after.base_rate > 0)
            if (
                (before.holding != after.holding).any()
                or (before.base_rate != after.base_rate)[both_on].any()
                or np.any(before.capacity != after.capacity)
            ):
                yield Caution(
                    "a medium of your own hears only of r, so it must make the change of load, "
                    f"holding time or capacity at {amount(after.since)} by itself"
                )

    def unused_keys(self) -> dict[str, tuple[str, ...]]:
        """Return also the keys that only the built-in simulator reads."""
        return super().unused_keys() | {"a medium of your own": ("seed", "network.holding")}
