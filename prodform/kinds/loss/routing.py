"""The objective `routing`: each class shifts its load towards those of its routes that block less.

Calls that choose a route at random still give a product form, and ∂ ln Z/∂(a route's load) is
1 − its blocking. So the rule is projected gradient ascent on ln Z. It rests at a Wardrop point: the
routes that a class uses block equally, and no other blocks less.
"""

from dataclasses import dataclass
from itertools import count
from typing import Self

import numpy as np

from prodform.agents.domains.simplex import weighted
from prodform.agents.packing import EachAgent
from prodform.agents.promises.routes import RoutesPromise
from prodform.base.arrays import Floats
from prodform.exact.descent import Descent, Problem
from prodform.exact.model import Model
from prodform.keys.values import Roster
from prodform.kinds.loss.keys import RoutingKeys, blocking_goals
from prodform.messages.reading import Reading
from prodform.objectives.kind import ObjectiveKind, Subject

_SHARE_MOVED = 0.25  # the share that moves off a route which blocks twice as much as its class
_SLIGHT = 0.002  # blocking that is hardly worth moving for
_ACCURACY, _MOST_STEPS = 1e-9, 1500  # of a calculation
_GOOD_ENOUGH = 1e-3  # routes that share their bottleneck differ too little to be told apart soon


@dataclass
class Routing(ObjectiveKind):
    """The gradient of a route's share is its blocking − the blocking of its class."""

    kind = "routing"
    Keys = RoutingKeys
    promise = RoutesPromise()
    absolute = 0.001
    goals: EachAgent[Floats | None]  # the most blocking that each class should see

    @classmethod
    def build(cls, keys: RoutingKeys, subject: Subject, roster: Roster, code: object) -> Self:
        """Return the objective, with any goals for the report."""
        return cls(None if keys.blocking is None else blocking_goals(keys.blocking, roster, np.inf))

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        """Return each route's blocking − that of its class."""
        assert seen.blocking is not None
        return seen.blocking - weighted(r, seen.blocking)

    def scale(self, usual: Reading, r: Floats) -> Floats:
        """Return each route's blocking."""
        return np.asarray(np.maximum(np.asarray(usual.blocking), 1e-12))

    def gain(self, usual: Reading, r: Floats) -> Floats:
        """Return a gain under which a relative difference in blocking moves a fixed share."""
        return _SHARE_MOVED / (weighted(r, np.asarray(usual.blocking)) + _SLIGHT)

    def reach(self, r: Floats) -> float:
        """Return the largest share that moves in one step."""
        return _SHARE_MOVED

    def minimise(self, problem: Problem, model: Model, start: Floats) -> Descent:
        """Follow the same rule without noise, with Barzilai and Borwein's steps."""
        r, gradient, size, seen = start, problem.gradient(start), 1.0, model(start)
        load = seen.occupancy / np.maximum(1 - weighted(r, np.asarray(seen.blocking)), 1e-12)
        for steps in count():
            error = (self.promise.miss(gradient) / (self.scale(seen, r) + _SLIGHT)).max()
            if error < _ACCURACY or steps == _MOST_STEPS:
                break
            gain = self.gain(seen, r)
            for _ in range(30):  # until the step does not go far beyond the top of ln Z
                there = problem.domain.project(r - size * (gain * gradient))
                ahead, move = problem.gradient(there), (there - r) * load
                if (move * ahead).sum() <= -2 * (move * gradient).sum():
                    break
                size /= 2
            bend, length = (move * (ahead - gradient)).sum(), (move * (there - r) / gain).sum()
            size = min(length / bend if bend > 0 else 2 * size, 1e6)
            r, gradient, seen = there, ahead, model(there)
        return Descent(r, steps, bool(error < _GOOD_ENOUGH))
