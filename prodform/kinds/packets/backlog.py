"""The objective `backlog`: links find their rates from their own arrivals (Jiang and Walrand)."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from prodform.base.arrays import Floats
from prodform.exact.descent import Descent, Problem, newton
from prodform.exact.model import Model
from prodform.keys.sections import Section
from prodform.keys.values import Roster
from prodform.kinds.packets.promise import ServicePromise
from prodform.kinds.packets.traffic import NO_PACKETS, traffic_of
from prodform.messages.reading import Reading
from prodform.objectives.kind import Aimable, ObjectiveKind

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
    needs_arrivals = True
    margin: float

    @classmethod
    def build(cls, keys: BacklogKeys, network: Aimable, roster: Roster, code: object) -> Self:
        """Return the objective, which learns nothing of the traffic."""
        traffic_of(network, cls.kind)
        return cls(keys.margin)

    def _wanted(self, reading: Reading) -> Floats:
        return (1 + self.margin) * reading.measurements["offered"]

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
