"""How links with packets step."""

from dataclasses import replace

from prodform.agents.adjustments.reach import Reach
from prodform.agents.brief import Brief
from prodform.kinds.csma.tuning import LinkTuning
from prodform.kinds.packets.delay import Delay, QueueControl


class PacketTuning(LinkTuning):
    """Gives links that have a goal for delay a controller for their queues."""

    def briefed(self, brief: Brief, absolute_is_given: bool) -> Brief:
        """Replace the usual adjustments, unless the user's step is to be applied as written."""
        if not (isinstance(brief.goals[0].objective, Delay) and brief.adjustments):
            return brief
        return replace(brief, adjustments=[QueueControl(), Reach()])
