"""The part that says what a network cannot do: which targets, which traffic and which rates."""

from dataclasses import dataclass
from typing import NamedTuple

from prodform.base.arrays import Flags, Floats
from prodform.exact.feasibility import Feasibility, Headroom
from prodform.medium.protocol import Conditions
from prodform.objectives.kind import ObjectiveKind
from prodform.problem.population import Aims


class Demands(NamedTuple):
    """What is asked of a network in one stage, beside any targets."""

    aim: ObjectiveKind
    now: Conditions
    law: float  # of holding times
    fixed: Flags


class Limits:
    """Tests a scenario before it is run. The defaults know of no limit.

    Each test finds out what it can before a deadline, which is on `time.monotonic`.
    """

    traffic_in_words = "load"  # what `room_for_traffic` is a factor on

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Return whether any rates meet the targets."""
        return Feasibility(None, "this kind of network has no test")

    def headroom(self, targets: Floats, now: Conditions, deadline: float) -> Headroom | None:
        """Return the factor by which feasible targets could grow, or None if it is unknown."""
        return None

    def overload(self, demands: Demands, deadline: float) -> Feasibility | None:
        """Return whether any rates carry its traffic, or None if it has none that it must carry."""
        return None

    def room_for_traffic(self, demands: Demands, deadline: float) -> Headroom | None:
        """Return the factor by which traffic that can be carried could grow, if there is any."""
        return None

    def instability(self, r: Floats, among: Flags | None = None) -> Feasibility | None:
        """Return what is wrong, if these agents, or else any, have no long-run law at this r."""
        return None

    def against_objective(self, aim: ObjectiveKind) -> str | None:
        """Return why it can only be measured under this objective, and not tuned, if so."""
        return None

    def doubt_about_bounds(self) -> str | None:
        """Return why the default bounds on r may be too tight, if there is a reason."""
        return None

    def single_failures(self) -> list[str]:
        """Return the name of each thing that can still fail, for a sweep over failures."""
        return []


@dataclass(frozen=True)
class AlwaysFeasible(Limits):
    """The limits of a network that can meet every target that it accepts."""

    reason: str

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Return that the targets are feasible."""
        return Feasibility(True, self.reason)
