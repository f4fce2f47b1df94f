"""How 802.11 links step."""

from dataclasses import replace

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.adjustments.gain import Gain
from prodform.agents.adjustments.reach import Reach
from prodform.agents.brief import Brief
from prodform.agents.domains.box import Box
from prodform.coordinator.schedules import PowerLaw, Schedule
from prodform.kinds.csma.tuning import LinkTuning
from prodform.kinds.wifi.asking import asking
from prodform.kinds.wifi.network import AccessPoints
from prodform.kinds.wifi.planner import PlannedPoints

# It falls sooner than usual, so that in the end noise no longer throws r from rung to rung. It was
# chosen on `python -m benchmarks wifi`.
_STEP_OF_A_PLAN = PowerLaw(0.8, -1, shift=1, stretch=12)


class WifiTuning(LinkTuning):
    """Keeps r where it makes a difference to the settings, so that it cannot wind up beyond."""

    evidence_since_format = 4  # before that there were other rungs, and no beacons or CCMP
    graph: AccessPoints

    def briefed(self, brief: Brief, absolute_is_given: bool) -> Brief:
        """Narrow the bounds of the links that tune."""
        if not brief.goals[0].tuning.any():
            return brief
        least, most = self.graph.r_range()
        low, high = (np.clip(bound, least, most) for bound in (brief.domain.low, brief.domain.high))
        domain = Box(*(np.where(brief.fixed, brief.start, bound) for bound in (low, high)))
        return replace(brief, domain=domain, start=domain.project(brief.start))


class PlanTuning(WifiTuning):
    """The tuning of links in a plan, which also allows for the rounding of r to legal settings."""

    graph: PlannedPoints

    def briefed(self, brief: Brief, absolute_is_given: bool) -> Brief:
        """Also give links that are to ask their rule."""
        brief = super().briefed(brief, absolute_is_given)
        return asking(brief) if self.graph.aim.terms.ask else brief

    def adjustments(self, usual: list[Adjustment]) -> list[Adjustment]:
        """Return the usual ones for one network in time, with rounding."""
        return [Gain(), self.graph.ladders.rounding, Reach()]

    def schedule(self, usual: Schedule) -> Schedule:
        """Return the usual periods, with steps that fall sooner."""
        return usual._replace(step=_STEP_OF_A_PLAN)
