"""What agents aim for. An objective turns an agent's own reading into a gradient."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from prodform.base.arrays import Floats
from prodform.errors import InputError
from prodform.messages.reading import Reading

GradientFunction = Callable[[Floats, Floats], ArrayLike]


class Objective:
    """What an agent aims for. Subclass this, and give `gradient` or just `target`.

    Work element by element. Your methods get arrays with an entry for each agent, in the network's
    order, and answer likewise. `usual` is an agent's running average of its own readings.
    """

    def target(self, r: Floats) -> Floats | None:
        """Return the occupancy that each agent wants at this r, or None if it has no target."""
        return None

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        """Return ∂u/∂r, as one period's reading suggests. Agents step against it."""
        target = self.target(r)
        if target is None:
            raise InputError(f"{type(self).__name__} must define `gradient` or `target`")
        return seen.occupancy - target

    def scale(self, usual: Reading, r: Floats) -> Floats:
        """Return the gradient that counts as an error of 100%.

        Without this or a target, agents learn the slope of their gradient, and the tolerance bounds
        the distance of their rate from its root.
        """
        target = self.target(r)
        return np.ones_like(r) if target is None else np.abs(target)

    def gain(self, usual: Reading, r: Floats) -> Floats:
        """Return a guess at 1 / (∂gradient/∂r), by which the gradient is multiplied."""
        return 1 / self.scale(usual, r)

    def reach(self, r: Floats) -> Floats | float:
        """Return the furthest that r may move in one step."""
        return 1.0


def defines(objective: Objective, method: str) -> bool:
    """Return whether the objective has a method of this name of its own, and not the default."""
    return getattr(type(objective), method) is not getattr(Objective, method)
