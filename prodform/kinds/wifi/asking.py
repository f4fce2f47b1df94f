"""The rule of `objective.ask`: a link yields only while a neighbour says that it is short.

Under plain floors a link that has enough is as polite as it can be, even when nobody needs that.
It cannot tell, since a starved neighbour is a silent one.
"""

from dataclasses import dataclass, replace

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.packing import EachAgent
from prodform.agents.rule import Rule
from prodform.base.arrays import Floats
from prodform.base.state import State
from prodform.messages.reading import Reading


@dataclass
class Asking(Rule):
    """Each link has a *need*, which rises while it is short and has packets waiting.

    It takes r = its upper bound + its need − the greatest need among its neighbours and itself.
    """

    low: EachAgent[Floats]
    high: EachAgent[Floats]

    def init(self, r: Floats) -> State:
        """At first nobody needs anything."""
        return {"need": np.zeros_like(r)}

    def message(self, r: Floats, state: State) -> Floats:
        """Return the need."""
        return state["need"]

    def update(
        self, r: Floats, gradient: Floats, step: float, seen: Reading, state: State
    ) -> tuple[Floats, State]:
        """Move the need as the paper's rule would move r, and let it fade where no work waits."""
        has_work = seen.measurements.get("waiting", np.ones(1)) != 0
        fall = step * np.where(has_work, gradient, np.maximum(gradient, 1))
        need = np.clip(state["need"] - fall, 0, self.high - self.low)
        return self.high + need - np.maximum(need, seen.heard.max), {"need": need}


def asking(brief: Brief) -> Brief:
    """Return the brief of links that follow this rule within their bounds."""
    domain = brief.domain
    return replace(brief, rule=Asking(domain.low, domain.high), start=domain.high)
