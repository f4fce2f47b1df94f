"""The abilities to be shown to the user, and to come back from what was shown."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, NotRequired, Self, TypedDict

from prodform.agents.findings import Findings
from prodform.base.arrays import Array, Floats
from prodform.medium.protocol import Conditions
from prodform.network.core import Network


class LinkEntry(TypedDict):
    """A link of a loss network, in result.json."""

    name: str
    capacity: int
    utilisation: float | None
    added: NotRequired[int]  # by a plan


class ChannelPlan(TypedDict):
    """How a Wi-Fi plan came by its channels, in result.json."""

    method: str  # "milp", "local search" or "kept"
    changed: int  # links that had another channel


class KindEntries(TypedDict, total=False):
    """The entries of result.json that only some kinds of network give."""

    terms: dict[str, str]
    links: list[LinkEntry]
    overflow: bool
    failed: list[str]
    cut_off: list[str]
    unstable: list[str]
    unstable_before: list[str]
    mac: str
    channel_plan: ChannelPlan


class Drawn(Network):
    """A network with a topology, which `check` describes and the report draws."""

    @abstractmethod
    def size_in_words(self) -> str:
        """Return what follows the number of agents in `check`."""

    @abstractmethod
    def listed(self) -> dict[str, Any]:
        """Return its topology for `check --json`."""

    @abstractmethod
    def drawing(self) -> dict[str, Array | None]:
        """Return `edges` and `positions`. Nodes are the first agents, unless `nodes` names them."""


class Reported(Network):
    """A network that adds to a result."""

    terms: ClassVar[dict[str, str]] = {}  # its own headings for columns; "" hides a column
    # Its medium's measurements that only go into `columns`, and get none of their own.
    working_measurements: ClassVar[tuple[str, ...]] = ()

    def columns(self, found: Findings, holding: Floats, rate: Floats) -> dict[str, Floats]:
        """Return its own numbers for each agent. They may replace the usual ones."""
        return {}

    def details(self, found: Findings) -> dict[str, list[Any]]:
        """Return its own values for each agent that are not numbers."""
        return {}

    def entries(self, found: Findings, now: Conditions) -> KindEntries:
        """Return its own entries about the whole network."""
        return {}


class Compared(Network):
    """A network whose tuned result stands beside a measurement of how things were before."""

    compared: ClassVar[tuple[str, ...]]  # columns, which each get a twin that ends in "_before"

    def before(self) -> Network:
        """Return the network as it was given. It is measured as `simulate` would."""
        return self


class ReadsResults(Network):
    """A network that takes more from an earlier result than each agent's r."""

    @abstractmethod
    def as_planned(self, result: Mapping[str, Any]) -> Self:
        """Return the network as this result planned it, or itself if that is no plan."""

    @abstractmethod
    def r_in(self, agent: dict[str, Any]) -> Any:
        """Return an agent's r as a scenario would give it, from its entry in a result."""


class BuiltInPython(Network):
    """A network that a function of the Python API can make, without any scenario."""

    adjustable: ClassVar[set[str]] = set()  # keys that may still be set once it is built

    def adjusted(self, keys: Any) -> Network:
        """Return the network with those of its `Keys` that are given. Here they are fields too."""
        given = self.adjustable.intersection(keys.given())
        return replace(self, **{key: getattr(keys, key) for key in given}) if given else self

    @abstractmethod
    def as_settings(self) -> dict[str, Any]:
        """Return inline keys of [network] that build it again."""
