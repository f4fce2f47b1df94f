"""The ability to change while it runs."""

from typing import Any, ClassVar, NamedTuple

from prodform.base.arrays import Floats, Ints
from prodform.keys.sections import ChangeKeys, TargetChanges
from prodform.keys.values import Roster
from prodform.network.core import Network


class Supply(NamedTuple):
    """What a change may alter of a network without telling its agents."""

    load: Floats | float = 1.0  # the true attempt rate / the rate that an agent believes in
    capacity: Ints | None = None
    arrivals: Floats | None = None  # of packets


class Changeable(Network):
    """A network that [[changes]] can alter. In any other, only the targets can change."""

    Changes: ClassVar[type[ChangeKeys]] = ChangeKeys  # its keys under [[changes]]

    def supply(self) -> Supply:
        """Return the supply before any change."""
        return Supply()

    def changed(self, supply: Supply, change: Any, key: str, roster: Roster) -> Supply:
        """Return the supply after an instance of `Changes`, which errors call `key`."""
        return supply


def change_keys_of(kind: type[Network]) -> type[ChangeKeys]:
    """Return the keys that any kind takes under [[changes]]."""
    return kind.Changes if issubclass(kind, Changeable) else TargetChanges


def supply_of(network: Network) -> Supply:
    """Return the supply of any network before any change."""
    return network.supply() if isinstance(network, Changeable) else Supply()
