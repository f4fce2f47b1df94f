"""One shard of the medium, with the actors of its agents and the borders that it exchanges."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from prodform.agents.actor import Tally
from prodform.base.arrays import Array, Floats
from prodform.base.state import State
from prodform.medium.protocol import Period, Recipe, Shardable
from prodform.messages.epoch import Epoch
from prodform.runtime.packs import Packs
from prodform.runtime.placement import Borders


class Shard:
    """Simulates a part of the network, and gives each of its agents its own reading."""

    def __init__(self, build: Recipe, state: State, borders: Borders, packs: Packs) -> None:
        self._medium = cast(Shardable, build(state))  # a Simulator will do where there is no ghost
        self._borders, self._packs = borders, packs
        self._r = np.zeros(len(borders.own))
        self._own = np.flatnonzero(borders.own)
        self._ghosts = np.flatnonzero(~borders.own)
        self._agreed = True
        self._exported = 0

    def _export(self, message: Array) -> Array:
        self._exported += message.nbytes
        return message

    def _ghost_values(self, exports: Sequence[Array]) -> Array:
        values = np.empty((len(self._ghosts), *exports[0].shape[1:]), exports[0].dtype)
        for source, export in zip(self._borders.imports, exports, strict=True):
            values[source.ghosts] = export[source.rows]
        return values

    def _r_for(self, epoch: Epoch) -> Floats:
        if not len(self._ghosts):
            return self._packs.r_for(epoch)
        self._r[self._own] = self._packs.r_for(epoch)
        return self._r

    def border_r(self, epoch: Epoch) -> Array:
        """Return the r of the links that are ghosts in other shards."""
        return self._export(self._r_for(epoch)[..., self._borders.export])

    def open(self, epoch: Epoch, *exports: Array) -> None:
        """Begin an epoch. `exports` are the neighbours' replies to `border_r`."""
        r = self._r_for(epoch)
        if exports:
            r[self._ghosts] = self._ghost_values(exports)
        self._medium.open(Period(epoch.number, epoch.start, epoch.period, epoch.restart), r.copy())

    def mark(self) -> None:
        """Remember this instant, in case the next windows disagree."""
        self._agreed = True
        if len(self._ghosts):
            self._medium.mark()

    def rewind(self) -> None:
        """Go back to the mark."""
        self._agreed = True
        if len(self._ghosts):
            self._medium.rewind()

    def window(self, fraction: float, *exports: Array) -> Array | None:
        """Check the window before against the neighbours' borders, then simulate this one."""
        self.reconcile(*exports)
        self._medium.run_to(fraction)
        if not len(self._ghosts):
            return None
        return self._export(self._medium.records(self._borders.export))

    def reconcile(self, *exports: Array) -> bool:
        """Whether every window since the mark matched the neighbours'."""
        if exports:
            records = self._ghost_values(exports)
            self._agreed &= self._medium.refresh_ghosts(records, self._borders.adjacent)
        return self._agreed

    def close(self, epoch: Epoch) -> Tally:
        """End the epoch, and return what the agents make of its reading."""
        reading, transitions = self._medium.close()
        return self._packs.respond(epoch, reading)._replace(transitions=transitions)

    def state(self) -> tuple[State, State]:
        """Return the state of the medium, and that of the agents."""
        return self._medium.state(), self._packs.state()

    def traffic(self, with_borders: bool) -> int:
        """Return the bytes exchanged with its agents, and if asked with its neighbours."""
        return self._exported * with_borders + self._packs.traffic
