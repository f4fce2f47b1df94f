"""What a domain is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TypeVar

from prodform.agents.packing import EachAgent
from prodform.base.arrays import Array, Flags, Floats, Ints

Values = TypeVar("Values", bound=Array)


@dataclass(frozen=True)
class Domain(ABC):
    """The allowed values of r. `low` and `high` have the shape of r, and bound each entry."""

    low: EachAgent[Floats]
    high: EachAgent[Floats]

    @abstractmethod
    def project(self, point: Floats) -> Floats:
        """Return the allowed r that is nearest to this point."""

    @abstractmethod
    def held_back(self, on_bound: Flags) -> Flags:
        """Return the agents whom a bound holds back, given the entries of r that are on one."""

    @property
    @abstractmethod
    def dimension(self) -> Ints | int:
        """The number of entries that each agent's r has."""


def max_over_routes(values: Values) -> Values:
    """Return each agent's largest value. An agent that splits its load has one for each route."""
    largest: Values = values.max(axis=0) if values.ndim > 1 else values
    return largest
