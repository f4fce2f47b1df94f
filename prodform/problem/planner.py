"""The parts that come before and after the agents' tuning: a plan, and a comparison."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

from prodform.base.arrays import Flags, Floats
from prodform.objectives.kind import ObjectiveKind
from prodform.presenting.record import Record
from prodform.problem.lab import Lab, SearchLab
from prodform.topology.networks import Named

# A measurement of how things were takes so many holding times of all agents together, which is a
# fraction of a second, but at least so many of each. Its figures are then known to a few percent.
_WORK = 3e6
_SHORTEST = 1e4


class Searched(NamedTuple):
    """The end of a search for a network that meets the goals."""

    record: Record
    unmet: list[str]  # the agents whose goal it does not meet


class Planner(ABC):
    """Chooses, centrally, what agents cannot tune, such as channels or capacities."""

    def ahead(self, aim: ObjectiveKind, fixed: Flags, start: Floats) -> Named | None:
        """Return the network that agents are to tune, or None if there is nothing to choose."""
        return None

    def search(self, lab: SearchLab, method: str) -> Searched:
        """Meet an objective that `is_planned` by changing the network, with no tuning at all."""
        raise NotImplementedError("a kind that takes such an objective gives its own search")

    @abstractmethod
    def as_planned(self, result: Mapping[str, Any]) -> Named | None:
        """Return the network as an earlier result planned it, or None if that is no plan."""


class Baseline(ABC):
    """Sets a result beside how things were before."""

    @abstractmethod
    def compared(self, record: Record, lab: Lab) -> Record:
        """Return the record of a run or a calculation, with what it is to be compared with."""


def untuned(run: Record, lab: Lab, network: Named) -> Record:
    """Measure a network at the rates that it was given, for no longer than the run took."""
    before, most = lab.experiment(network), run.summary["time"]
    found = before.measured(min(max(_WORK / len(network), _SHORTEST) * before.unit, most))
    if not found.is_unmixed:
        return found
    # A mean over phases would hide that each starves somebody.
    found = before.measured(min(_SHORTEST * before.unit, most), unbroken=True)
    lab.notes.add(
        "before tuning, the network stays in one phase for long stretches; its figures are "
        "from one such stretch"
    )
    return found
