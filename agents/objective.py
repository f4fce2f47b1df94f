"""What agents aim for. An objective turns an agent's own reading into a gradient."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from prodform.base.arrays import Floats
from prodform.errors import InputError
from prodform.messages.reading import Reading

GradientFunction = Callable[[Floats, Floats], ArrayLike]

# What a tolerance bounds: the distance of an occupancy from its target, of r from the optimum, of a
# rate from the root of the agent's own gradient, that gradient itself, or the distance of a class's
# blocking from that of its best route.
Promise = Literal["target", "optimum", "root", "gradient", "routes"]


class Objective:
    """Subclass this and give `gradient`, or just `target` if the aim is an occupancy.

    Work element by element. An attribute that is an array with one entry per agent is split up
    along with the agents. `usual` is an agent's running average of its own readings.
    """

    def target(self, r: Floats) -> Floats | None:
        """The occupancy that each agent wants at this r, if the objective has such a thing."""
        return None

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        """∂u/∂r, as one period's reading suggests. Agents step against it."""
        target = self.target(r)
        if target is None:
            raise InputError(f"{type(self).__name__} must define `gradient` or `target`")
        return seen.occupancy - target

    def scale(self, usual: Reading, r: Floats) -> Floats:
        """The gradient that counts as an error of 100%.

        Without this or a target, agents learn the slope of their gradient, and the tolerance bounds
        the distance of their rate from its root.
        """
        target = self.target(r)
        return np.ones_like(r) if target is None else np.abs(target)

    def gain(self, usual: Reading, r: Floats) -> Floats:
        """About 1 / (∂gradient/∂r)."""
        return 1 / self.scale(usual, r)

    def reach(self, r: Floats) -> Floats | float:
        """The furthest that r may move in one step."""
        return 1.0


def promise_of(objective: Objective, r: Floats, scaled: bool) -> Promise:
    """An explicit step is applied as written, which leaves no room for learning a slope."""
    if objective.target(r) is not None:
        return "target"
    return "root" if scaled and type(objective).scale is Objective.scale else "gradient"


def gradient_of(objective: Objective, seen: Reading, r: Floats) -> Floats:
    """The gradient, with a plain error where it needs a reading that the medium does not give."""
    try:
        return objective.gradient(seen, r)
    except TypeError as error:
        for name in ("blocking", "starts"):
            if getattr(seen, name) is None and "NoneType" in str(error):
                raise InputError(
                    f"{type(objective).__name__}.gradient failed ({error}); note that this medium "
                    f"gives no `{name}`"
                ) from error
        raise
