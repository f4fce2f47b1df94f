"""How links with packets step."""

from dataclasses import replace

from prodform.agents.adjustments.reach import Reach
from prodform.agents.brief import Brief
from prodform.coordinator.schedules import PowerLaw, Schedule
from prodform.kinds.csma.tuning import LinkTuning
from prodform.kinds.packets.backlog import Backlog
from prodform.kinds.packets.delay import Delay, QueueControl
from prodform.kinds.packets.network import PacketLinks
from prodform.kinds.packets.promise import DelayLimitPromise, ServiceFloorPromise
from prodform.kinds.packets.queue_rule import QueueRule

# A queue grows for a whole period before its link can answer, so periods are so many times shorter.
# Dummies take up the airtime that a link could catch up in, so with those it must answer sooner.
_SOONER, _SOONER_WITH_DUMMIES = 25, 80
_STEP_WITH_QUEUES = PowerLaw(0.1, 0)


class PacketTuning(LinkTuning):
    """Lets links look at their queues, where their goal is a delay or their load changes."""

    graph: PacketLinks

    def briefed(self, brief: Brief, absolute_is_given: bool) -> Brief:
        """Give links with a goal for delay a controller, unless the step is applied as written."""
        objective = brief.goals[0].objective
        if not isinstance(objective, Delay):
            return brief
        if ((slack := objective.goal / objective.delay) > 1).any():
            brief = replace(brief, promise=DelayLimitPromise(slack))
        return replace(brief, adjustments=[QueueControl(), Reach()]) if brief.adjustments else brief

    def tracking(self, brief: Brief, usual: Schedule) -> tuple[Brief, Schedule]:
        """Give links under `backlog` the rule that looks at the queue, and short periods."""
        if not (isinstance(brief.goals[0].objective, Backlog) and brief.adjustments):
            return brief, usual
        domain = brief.domain
        if self.graph.traffic.dummy:
            brief = replace(brief, rule=QueueRule(domain.low, domain.high))
        else:  # a silent link takes no more airtime for trying sooner, so it need never slow down
            rule = QueueRule(brief.start, domain.high)
            brief = replace(brief, rule=rule, promise=ServiceFloorPromise())
        assert usual.memory
        sooner = _SOONER_WITH_DUMMIES if self.graph.traffic.dummy else _SOONER
        period = PowerLaw(usual.period(1) / sooner, 0)
        return brief, Schedule(_STEP_WITH_QUEUES, period, memory=usual.memory * sooner)
