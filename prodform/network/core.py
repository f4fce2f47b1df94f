"""What every kind of network has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats
from prodform.keys.sections import NetworkKeys
from prodform.objectives.kind import ObjectiveKind
from prodform.presenting.presenter import Presenter
from prodform.topology.networks import Named


class Aims(NamedTuple):
    """What agents are to reach, and from where."""

    targets: Floats  # 0 for an agent that is off or fixed
    fixed: Flags
    start: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Network(Named, ABC):
    """Named agents, whose joint law is π ∝ exp(A r + b).

    A kind is a subclass that is listed in `prodform.kinds.KINDS`. To run, it must also be
    `Simulated` or `Sampled`.
    """

    kind: ClassVar[str]  # the value of `network.kind`
    Keys: ClassVar[type[NetworkKeys]]  # its keys under [network]
    objectives: ClassVar[tuple[type[ObjectiveKind], ...]]  # those that it takes
    presenter: ClassVar[Presenter] = Presenter()

    @classmethod
    @abstractmethod
    def build(cls, keys: Any) -> "Network":
        """Return the network that an instance of `Keys` describes."""

    @property
    @abstractmethod
    def traits(self) -> Traits:
        """What an agent may know of its own sort."""

    @property
    def departure(self) -> str | None:
        """Why its law is no product form after all, or None if it is one."""
        return None

    def holding_times(self) -> Floats | None:
        """Return the agents' mean holding times, if `network.mean_holding` does not give them."""
        return None

    def resting_r(self) -> Floats:
        """Return r for the network as it is given, before any tuning; nan where it is unknown."""
        return np.zeros(len(self)) if self.traits.logarithmic else np.ones(len(self))

    def fingerprint(self) -> list[object]:
        """Return all that must stay the same for a checkpoint, or a sweep's cell, to apply."""
        added = [field.name for field in fields(self)[len(fields(Named)) :]]
        return [getattr(self, name) for name in added if name != "positions"]
