"""The abilities of networks whose agents are offered a load."""

from abc import abstractmethod
from typing import Any

from prodform.agents.domains.simplex import Simplex
from prodform.base.arrays import Flags, Floats
from prodform.keys.values import Roster
from prodform.network.core import Network


class OfferedLoad(Network):
    """A network in which each agent is offered calls, of which it may carry fewer."""

    @abstractmethod
    def offer(self, needed_for: str = "") -> Floats:
        """Return each agent's offer in erlangs. An unknown one is nan, or an error if needed."""


class MayFail(Network):
    """A network whose links can be out, under the key `network.failed`."""

    @property
    @abstractmethod
    def cut_off(self) -> Flags:
        """The agents that can carry nothing at present. They are held, as fixed ones are."""

    @abstractmethod
    def single_failures(self) -> list[str]:
        """Return the name of each thing that can still fail."""


class SplitsLoad(Network):
    """A network in which each agent splits its load over routes. Its r is a column of shares."""

    @property
    @abstractmethod
    def simplex(self) -> Simplex:
        """The shares that the agents may take."""

    @abstractmethod
    def shares_from(self, key: str, given: Any, roster: Roster, complete: bool) -> Floats:
        """Return r from a scenario's value, which must name every agent if it is to be complete."""

    @abstractmethod
    def shares_as_written(self, r: Floats) -> list[Any]:
        """Return each agent's value as `shares_from` takes it."""


def offer_of(network: Network) -> Floats | None:
    """Return the erlangs on offer to each agent, or None if the network has no such thing."""
    return network.offer() if isinstance(network, OfferedLoad) else None


def r_from(
    network: Network, key: str, given: Any, roster: Roster, default: Floats | None = None
) -> Floats:
    """Return the r that a scenario's value stands for. With no default, it must give every r."""
    if isinstance(network, SplitsLoad):
        return network.shares_from(key, given, roster, complete=default is None)
    return roster.values(key, given) if default is None else roster.values(key, given, default)


def r_as_written(network: Network, r: Floats) -> list[Any]:
    """Return each agent's r as `r_from` takes it."""
    return network.shares_as_written(r) if isinstance(network, SplitsLoad) else list(r.tolist())
