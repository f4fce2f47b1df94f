"""A shard of the medium, with the packs of its agents and the borders that it exchanges."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from prodform.base.arrays import Array, Flags, Floats, Ints
from prodform.base.state import State
from prodform.medium.protocol import Period
from prodform.messages.epoch import Epoch
from prodform.messages.reading import Reading
from prodform.runtime.handles import Handle, Remote, ask_all
from prodform.runtime.seat import Tally


class Import(NamedTuple):
    shard: int
    rows: Ints  # of that shard's export
    ghosts: Ints  # which of this shard's ghosts they are


class Borders(NamedTuple):
    own: Flags  # over the shard's members
    adjacent: Flags  # over its ghosts: next to one of its own links
    export: Ints  # members that are ghosts elsewhere
    imports: list[Import]


class Site:
    def __init__(
        self, build: Callable[[State], Any], state: State, borders: Borders,
        packs: Sequence[Handle], seats: Sequence[slice],
    ) -> None:  # fmt: skip
        """Agents i has the own agents `seats[i]`."""
        self._medium = build(state)
        self._borders, self._packs, self._seats = borders, packs, seats
        self._r = np.zeros(len(borders.own))
        self._phase: tuple[bool, bool] | None = None  # the kind of epoch that `_r` is for
        self._own = slice(None) if borders.own.all() else np.flatnonzero(borders.own)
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
        """Each reply brings the next r, so the packs are asked only when the phase changes."""
        if (epoch.frozen, epoch.probing) != self._phase:
            self._r[self._own] = np.concatenate(ask_all(self._packs, "r_for", epoch))
            self._phase = epoch.frozen, epoch.probing
        return self._r

    def border_r(self, epoch: Epoch) -> Array:
        return self._export(self._r_for(epoch)[self._borders.export])

    def open(self, epoch: Epoch, *exports: Array) -> None:
        r = self._r_for(epoch)
        if exports:
            r[self._ghosts] = self._ghost_values(exports)
        restart = epoch.leg if epoch.warming_up else None
        self._medium.open(Period(epoch.number, epoch.start, epoch.period, restart), r.copy())

    def mark(self) -> None:
        self._agreed = True
        if len(self._ghosts):
            self._medium.mark()

    def rewind(self) -> None:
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
        reading, transitions = self._medium.close()
        calls = [
            pack.send("respond", epoch, _share(reading, seats))
            for pack, seats in zip(self._packs, self._seats, strict=True)
        ]
        r, tallies = zip(*self._packs[0].collect(calls), strict=True)
        self._r[self._own] = np.concatenate(r)
        return Tally.of_all(tallies)._replace(transitions=transitions)

    def state(self) -> tuple[State, list[State]]:
        return self._medium.state(), ask_all(self._packs, "state")

    def traffic(self) -> int:
        """Bytes of borders so far, and of all this process's calls."""
        return self._exported + Remote.traffic


def _share(reading: Reading, seats: slice) -> Reading:
    occupancy, blocking, starts, overview = reading
    return Reading(
        occupancy[seats],
        None if blocking is None else blocking[seats],
        None if starts is None else starts[seats],
        overview,
    )
