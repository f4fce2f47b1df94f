"""A simulated network that live agents can act on, as they would on a real one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

Settings = Mapping[str, float]  # the `set` of the device protocol


class World(ABC):
    """One simulator with a thin device for each agent. Agents go by their place in the network."""

    @abstractmethod
    def apply(self, agent: int, settings: Settings | None) -> None:
        """Take an agent's settings. None puts back those that it had at first."""

    @abstractmethod
    def advance(self, start: float, end: float) -> None:
        """Simulate this span of time, which follows the one before."""

    @abstractmethod
    def counters(self, agent: int) -> Mapping[str, float | bool]:
        """Return what the agent's device says now, apart from the time."""

    def greeting(self, agent: int) -> Mapping[str, float]:
        """Return what the agent's device adds to its first line."""
        return {}

    def close(self) -> None:
        """Let go of whatever it holds."""
        return
