"""The abilities to say what a network cannot do: which targets, and which rates."""

from abc import abstractmethod

import numpy as np

from prodform.base.arrays import Flags, Floats
from prodform.exact.feasibility import Feasibility, Headroom
from prodform.medium.protocol import Conditions
from prodform.network.core import Aims, Network
from prodform.objectives.kind import ObjectiveKind


class KnowsFeasibility(Network):
    """A network that can tell before a run whether any rates meet the targets."""

    @abstractmethod
    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Return what can be found out before the deadline, which is on `time.monotonic`."""

    def headroom(self, targets: Floats, now: Conditions, deadline: float) -> Headroom | None:
        """Return the factor by which feasible targets could grow, or None if it is unknown."""
        return None

    def doubt_about_bounds(self) -> str | None:
        """Return why the default bounds on r may be too tight, if there is a reason."""
        return None


class MayBeOverloaded(Network):
    """A network that is offered traffic which it must carry, whatever its agents aim for."""

    @abstractmethod
    def overload(
        self, aim: ObjectiveKind, now: Conditions, law: float, fixed: Flags, deadline: float
    ) -> Feasibility:
        """Return whether any rates carry the traffic as the objective asks. `law` is of holding."""

    @abstractmethod
    def room_for_load(
        self, aim: ObjectiveKind, now: Conditions, fixed: Flags, deadline: float
    ) -> Headroom | None:
        """Return the factor by which traffic that can be carried could grow, if there is any."""


class LimitsObjectives(Network):
    """A network that can be measured under an objective which it cannot be tuned for."""

    @abstractmethod
    def against_objective(self, aim: ObjectiveKind) -> str | None:
        """Return why this objective cannot be pursued, if there is a reason."""


class MayBeUnstable(Network):
    """A network that has no long-run law at some rates, as when a queue grows without end."""

    @abstractmethod
    def instability(self, r: Floats, among: Flags) -> Feasibility | None:
        """Return what is wrong, if one of these agents cannot be held at this r."""


def instability_of(network: Network, r: Floats, among: Flags | None = None) -> Feasibility | None:
    """Return what is wrong with holding r, for some agents or for all, in any network."""
    if not isinstance(network, MayBeUnstable):
        return None
    return network.instability(r, np.ones(len(network), bool) if among is None else among)
