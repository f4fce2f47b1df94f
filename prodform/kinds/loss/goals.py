"""Setting a result against the classes' goals for blocking, and against first routes alone."""

from dataclasses import dataclass

import numpy as np

from prodform.base.arrays import Floats
from prodform.base.notes import Caution, Notes
from prodform.errors import listing
from prodform.kinds.loss.outputs import blocking_of_all_calls
from prodform.kinds.loss.present import RoutingPresenter
from prodform.kinds.loss.routing import Routing
from prodform.presenting.record import Record
from prodform.problem.lab import Lab
from prodform.problem.planner import Baseline


def with_goals(record: Record, goals: Floats, blocking: Floats, notes: Notes) -> Record:
    """Add each class's goal, and name the classes for which this blocking is above it."""
    excess = blocking / goals
    above = [record.names[k] for k in np.argsort(-excess, kind="stable") if excess[k] > 1 + 1e-9]
    if above:
        notes.add(Caution(f"these classes block more than their goal: {listing(above)}"))
    return record.extended({"above_goal": above}, {"goal": np.where(goals < 1, goals, np.nan)})


@dataclass(frozen=True)
class FirstRoutesAlone(Baseline):
    """Sets the blocking under the shares that were found beside that on first routes alone."""

    shares: Floats  # that put all load on those

    def compared(self, record: Record, lab: Lab) -> Record:
        """Calculate that blocking as the result was, or if it is cheap, and else measure it."""
        summary, before = record.summary, lab.experiment(r=self.shares)
        if "method" in summary or before.is_cheap_to_calculate():
            found = before.calculated(summary.get("method", "auto"))
        else:
            found = before.measured(summary["time"] / 10)
        record = record.extended(columns={"blocking_before": found.columns["blocking"]})
        all_calls = blocking_of_all_calls(lab.now, record.columns)
        record = record.extended({"all_calls": all_calls}, presenter=RoutingPresenter())
        if isinstance(lab.aim, Routing) and lab.aim.goals is not None:
            return with_goals(record, lab.aim.goals, record.columns["blocking"], lab.notes)
        return record
