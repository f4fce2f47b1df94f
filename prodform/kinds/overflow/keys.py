"""The keys that let the calls of a loss network overflow."""

from prodform.keys.sections import PerAgent
from prodform.kinds.loss.keys import LossKeys


class OverflowKeys(LossKeys):
    """Whether calls try further routes, and the circuits that are kept for those on their first."""

    of_links = LossKeys.of_links | {"overflow", "reserve"}
    overflow: bool = False
    reserve: PerAgent = None  # but by link
