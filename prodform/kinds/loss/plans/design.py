"""What a search for capacities finds, and what it asks of a simulation."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from prodform.base.arrays import Floats, Ints
from prodform.kinds.loss.network import Calls

SURE = 3.0  # standard errors between a measured blocking and its goal
ROOMY = 4.5  # the same, to be safe in another trial too


class Blocking(NamedTuple):
    """Each agent's blocking and its standard error, with a row for each case of a network."""

    mean: Floats
    error: Floats


# Simulates afresh a network, and then each of the failures that it is to survive.
Trial = Callable[[Sequence[Calls]], Blocking]


class Design(NamedTuple):
    """The network as it should be, and how that was found."""

    cases: Sequence[Calls]  # the network, and then each of its failures
    failures: list[str]  # their names
    blocking: Blocking
    added: Ints  # circuits, per link
    cost: float
    cost_at_least: float  # of any plan that meets the goals
    method: str  # of calculation
    changed_by_trials: Ints | None = None  # circuits per link; None if the method is exact
