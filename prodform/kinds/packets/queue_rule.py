"""The rule of `backlog` under `tracking`, in which a link looks at its queue too.

Jiang and Walrand's r is in proportion to the queue, and never below 0. A rule that went by rates
of arrival and service alone would sink in a quiet spell, and then need long to clear the backlog
that the next busy one leaves.
"""

from dataclasses import dataclass

import numpy as np

from prodform.agents.packing import EachAgent
from prodform.agents.rule import Rule
from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.messages.reading import Reading

# This was chosen on the changing loads of `python -m benchmarks packets`.
_PER_LOG_OF_QUEUE = 2.0


@dataclass(frozen=True)
class QueueRule(Rule):
    """r is a `base`, which follows the paper's rule, plus a term that grows with the queue.

    That term is a logarithm, as Shah and Shin have it, so that a long queue cannot lock the air.
    """

    low: EachAgent[Floats]  # for the base
    high: EachAgent[Floats]

    def init(self, r: Floats) -> State:
        """Start with the base at r."""
        return {"base": r.copy()}

    def update(
        self, r: Floats, gradient: Floats, step: float, seen: Reading, state: State
    ) -> tuple[Floats, State]:
        """Return the next r, from the mean queue of the period."""
        base = np.clip(state["base"] - step * gradient, self.low, self.high)
        return base + _PER_LOG_OF_QUEUE * np.log1p(seen.measurements["queue"]), {"base": base}
