"""What a medium offers, to users and to the runtime."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from prodform.base.arrays import Array, Flags, Floats, Ints
from prodform.base.state import State
from prodform.messages.reading import Reading

EXPONENTIAL = -1.0  # a holding law is this, or a lognormal's σ; σ = 0 is deterministic
LARGEST_R = 25.0  # beyond this, waits come near the resolution of the clock


def mean_residual(law: float) -> float:
    """Return the mean time left of an activity under way.

    It is in mean holding times, and is at least 1.
    """
    return 1.0 if law == EXPONENTIAL else max(math.exp(law * law) / 2, 1)


class Medium(Protocol):
    """Your own simulator or system, in place of the built-in one."""

    def advance(self, period: float, r: Floats) -> Reading | ArrayLike:
        """Run on for `period` at these r, and return each agent's occupancy over that period."""


class Period(NamedTuple):
    """A span of time to simulate. It holds as much of an epoch as a medium may know."""

    epoch: int
    start: float
    length: float
    restart: int | None = None  # begin from the starting state with this number


class Simulator(Protocol):
    """A medium that can pause within a period. Where it pauses never shows in its readings."""

    def open(self, period: Period, r: Floats) -> None:
        """Begin a period at these r."""

    def run_to(self, fraction: float) -> None:
        """Simulate up to this fraction of the period."""

    def close(self) -> tuple[Reading, int]:
        """Return the period's reading, and its number of transitions."""

    def state(self) -> State:
        """Return what carries over into the next period."""


class Shardable(Simulator, Protocol):
    """A simulator of a part that has ghosts: copies of the agents just beyond its border."""

    def mark(self) -> None:
        """Remember this instant."""

    def rewind(self) -> None:
        """Go back to the mark."""

    def records(self, agents: Ints) -> Array:
        """Return all that another shard needs to know of these agents, which are ghosts there."""

    def refresh_ghosts(self, records: Array, adjacent: Flags) -> bool:
        """Take the owners' records. True if the `adjacent` ghosts had done just as those did."""


Recipe = Callable[[State], Simulator]  # it can be sent to another process


@dataclass(frozen=True)
class Conditions:
    """The true state of affairs from some time on. Agents are not told of it."""

    since: float
    holding: Floats  # mean holding times
    base_rate: Floats  # attempts per unit of time at r = 0; zero for an agent that is off
    longest_holding: float  # in the whole network, because all shards must share one clock
    capacity: Ints | None = None
    inflows: Mapping[str, Floats] = field(default_factory=dict)  # per agent and unit of time

    def of(self, agents: Ints) -> "Conditions":
        """Return the conditions of these agents alone."""
        inflows = {name: rate[agents] for name, rate in self.inflows.items()}
        holding, base_rate = self.holding[agents], self.base_rate[agents]
        return replace(self, holding=holding, base_rate=base_rate, inflows=inflows)

    @property
    def load(self) -> Floats:
        """The true load at r = 0."""
        return self.base_rate * self.holding


@dataclass(frozen=True)
class Physics:
    """All that a simulator is told, apart from the network."""

    seed: int
    law: float  # of holding times
    history: Sequence[Conditions]
    sensing: bool = False

    def at(self, time: float) -> Conditions:
        """Return the conditions at this network time."""
        return next(entry for entry in reversed(self.history) if entry.since <= time)

    def of(self, agents: Ints) -> "Physics":
        """Return the physics of these agents alone."""
        return replace(self, history=[entry.of(agents) for entry in self.history])

    def repeated(self, times: int) -> "Physics":
        """Return the physics in which each agent stands for `times` activities in a row."""
        return self.of(np.arange(len(self.history[0].holding) * times) // times)
