"""The objective `backlog`: links find their rates from their own arrivals (Jiang and Walrand)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats
from prodform.exact.descent import Descent, Problem, newton
from prodform.exact.model import Model
from prodform.keys.sections import Section
from prodform.keys.values import Roster
from prodform.kinds.packets.network import ARRIVALS, NO_PACKETS
from prodform.kinds.packets.promise import ServicePromise
from prodform.messages.reading import Reading
from prodform.objectives.kind import ObjectiveKind, Subject

_LEAST_IDLE = 0.1  # for the gain, which must stay bounded when a link hardly ever pauses


class BacklogKeys(Section):
    """How much faster than its arrivals a link is to be served."""

    margin: Annotated[float, Field(gt=0, le=100)] = 0.1


@dataclass
class Backlog(ObjectiveKind):
    """The gradient is service − (1 + margin) × arrivals, both as the link has measured them."""

    kind = "backlog"
    Keys = BacklogKeys
    promise = ServicePromise()
    noun = "goals"
    margin: float

    @classmethod
    def build(cls, keys: BacklogKeys, subject: Subject, roster: Roster, code: object) -> Self:
        """Return the objective, which learns nothing of the traffic."""
        return cls(keys.margin)

    def _wanted(self, reading: Reading) -> Floats:
        return (1 + self.margin) * reading.measurements["offered"]

    def idle(self, traits: Traits, inflows: Mapping[str, Floats]) -> Flags:
        """Return the links that are sent no packets."""
        return np.asarray(inflows[ARRIVALS] == 0)

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        """Return the excess of service, in packets per unit of time."""
        return seen.measurements["served"] - self._wanted(seen)

    def scale(self, usual: Reading, r: Floats) -> Floats:
        """Return the service that is wanted."""
        return np.maximum(self._wanted(usual), NO_PACKETS)

    def gain(self, usual: Reading, r: Floats) -> Floats:
        """Service grows with r in proportion to itself, and to the time for which a link waits."""
        service = np.maximum(usual.measurements["served"], self.scale(usual, r))
        return np.asarray(1 / (service * np.maximum(1 - usual.occupancy, _LEAST_IDLE)))

    def minimise(self, problem: Problem, model: Model, start: Floats) -> Descent:
        """Use Newton's method. With dummies, this is a target of airtime."""
        return newton(problem, start)
