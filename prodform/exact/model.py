"""What the methods of calculation have in common."""

from collections.abc import Callable

import numpy as np

from prodform.base.arrays import Floats
from prodform.messages.reading import Reading

Model = Callable[[Floats], Reading]  # the stationary reading at r
Methods = dict[str, Callable[[], Model]]  # by name, in order of preference; each may raise Unfit


class Unfit(Exception):
    """A method does not apply to this network, or would cost too much."""


def require_affordable(cells: float, budget: float) -> None:
    """Cost is counted in table cells, each some bytes of memory and some steps per evaluation."""
    if cells > budget:
        raise Unfit(f"it would need more than {budget:,.0f} table cells")


def under_load(model: Model, load: Floats, holding: Floats) -> Model:
    """For links or classes whose true load is e^r × `load`, which is 0 for one that is off."""
    shift = np.log(np.maximum(load, 1e-300))
    return lambda r: (seen := model(r + shift))._replace(starts=seen.occupancy / holding)
