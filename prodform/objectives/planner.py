"""An objective that is met by changing the network, at the rates that it has."""

from collections.abc import Callable
from typing import Any, NamedTuple

from prodform.base.arrays import Floats, Ints
from prodform.objectives.kind import ObjectiveKind

SURE = 3.0  # standard errors between a measured blocking and its goal
# Simulates a network afresh. Returns each agent's blocking, and the standard error of that.
Trial = Callable[[Any], tuple[Floats, Floats]]


class Design(NamedTuple):
    """The network as it should be, and how that was found."""

    network: Any
    added: Ints  # circuits, per link
    method: str  # of calculation
    changed_by_trials: Ints | None = None  # circuits per link; None if the method is exact


class Planner(ObjectiveKind):
    """No agent tunes anything."""

    goals: Floats

    def plan(self, network: Any, r: Floats, method: str, trial: Trial) -> Design:
        """Return the design. If it makes any trials, its network is one that it tried."""
        raise NotImplementedError
