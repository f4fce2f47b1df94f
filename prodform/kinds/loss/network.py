"""A loss network as plain data."""

from dataclasses import dataclass

from prodform.base.arrays import Floats
from prodform.topology.networks import RoutedCalls


@dataclass(frozen=True, eq=False, repr=False)
class Calls(RoutedCalls):
    """Classes of calls on their routes. A class's occupancy is its number of calls in progress."""

    module: int = 1  # a plan adds circuits in multiples of this
    link_cost: Floats | None = None  # of a circuit on each link
