"""What the methods of calculation have in common."""

from collections.abc import Callable

from prodform.base.arrays import Floats
from prodform.messages.reading import Reading

Model = Callable[[Floats], Reading]  # the stationary reading at r


class Unfit(Exception):
    """A method does not apply to this network, or would cost too much."""


def require_affordable(cells: float, budget: float) -> None:
    """Cost is counted in table cells, each some bytes of memory and some steps per evaluation."""
    if cells > budget:
        raise Unfit(f"it would need more than {budget:,.0f} table cells")
