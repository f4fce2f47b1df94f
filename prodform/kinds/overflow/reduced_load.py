"""The reduced-load approximation for overflow, with both of its stable states where it has two.

Links are taken to be independent, each under the load that the others leave to it. A *stream* is
all calls of one size that need the same room on one link, with those that overflow onto it apart,
since they are peaky. Overflow lengthens routes, which causes more overflow, so the iteration can
end elsewhere from a full network than from an empty one.
"""

from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from prodform.base.arrays import Floats, Ints, offsets
from prodform.exact.model import Unfit, require_affordable
from prodform.kinds.loss.reach import most_busy
from prodform.kinds.overflow.link_kernel import Streams, shares_carried
from prodform.kinds.overflow.peakedness import Peakedness, entries_that_overflow
from prodform.kinds.overflow.routes import CONGESTED, OrderedRoutes, carried_on
from prodform.messages.reading import Reading

_MOST_ENTANGLED = 5  # earlier routes whose shared links are allowed for; each doubles the terms
_MOST_SWEEPS = 20_000
_ACCURACY = 1e-12
_NO_ROOM = 1e-100  # stands for a chance of 0, which has no logarithm
# Delbrouck's recursion gives a peaky stream a longer tail than overflow has. With this share of the
# peakedness it fits the two-level groups of `python -m benchmarks overflow`.
_SHARE_OF_PEAKS = 0.8
_FIRST_STEP = 0.7  # the share of each move that is made
_SWINGING = 0.8  # a move that undoes this share of the one before halves the step


class _Choice:
    """The chance that a call takes each route: that it is open, and all earlier ones are shut.

    Routes that share a link are not independent. So inclusion and exclusion turns "these are shut"
    into a signed sum of *terms*, each of which is the chance that some links all have room.
    """

    def __init__(self, routes: OrderedRoutes, stream_of_entry: Ints, streams: int) -> None:
        self._routes, self._stream_of_entry = routes, stream_of_entry
        self._cell = routes.place, routes.owner
        self._entangled = np.zeros(len(routes.size), bool)
        terms: list[list[int]] = []
        signs, route_of_term = [], []
        for begin, end in zip(routes.first_route[:-1], routes.first_route[1:], strict=True):
            entangled = self._sharing_links(range(begin, end))[:_MOST_ENTANGLED]
            self._entangled[entangled] = True
            for route in range(begin, end):
                earlier = [other for other in entangled if other < route]
                for count in range(len(earlier) + 1):
                    for shut in combinations(earlier, count):
                        terms.append(self._streams_of([*shut, route]))
                        signs.append((-1.0) ** count)
                        route_of_term.append(route)
        first = offsets(np.array([len(term) for term in terms]))
        self._terms = csr_array(
            (np.ones(first[-1]), np.concatenate(terms), first), (len(terms), streams)
        )
        self._signs, self._route_of_term = np.array(signs), np.array(route_of_term)

    def _entries(self, route: int) -> slice:
        return slice(self._routes.first[route], self._routes.first[route + 1])

    def _sharing_links(self, alternatives: range) -> list[int]:
        links = self._routes.links
        uses = np.bincount(
            links[self._routes.first[alternatives.start] : self._routes.first[alternatives.stop]]
        )
        return [route for route in alternatives if uses[links[self._entries(route)]].max() > 1]

    def _streams_of(self, routes: list[int]) -> list[int]:
        """Return one stream for each link that these routes use.

        On a shared link the latest route counts, since none before it needs more room.
        """
        by_link: dict[int, int] = {}
        for entries in map(self._entries, routes):
            links, streams = self._routes.links[entries], self._stream_of_entry[entries]
            by_link.update(zip(links.tolist(), streams.tolist(), strict=True))
        return list(by_link.values())

    def chances(self, room: Floats) -> Floats:
        """Return the chance of each route, given that of room for each stream."""
        logs = np.log(room)
        signed = np.bincount(self._route_of_term, self._signs * np.exp(self._terms @ logs))
        is_open = np.exp(np.add.reduceat(logs[self._stream_of_entry], self._routes.first[:-1]))
        place, owner = self._cell
        shut = np.ones((place.max() + 2, owner.max() + 1))
        shut[place + 1, owner] = np.where(self._entangled, 1, 1 - is_open)
        return np.asarray(np.maximum(signed, 0) * shut.cumprod(axis=0)[place, owner])


class ReducedLoad:
    """The model: it gives the reading in the state that an empty network leads to."""

    def __init__(self, routes: OrderedRoutes, capacity: Ints, budget: float) -> None:
        self._routes, self._capacity, self._budget = routes, capacity, budget
        self._route_of_entry, self._owner = routes.route_of_entry, routes.owner
        sizes, overflows = routes.size[self._route_of_entry], entries_that_overflow(routes)
        entries = np.column_stack([routes.links, sizes, routes.needs, overflows])
        streams, self._stream_of_entry = np.unique(entries, axis=0, return_inverse=True)
        self._links, self._sizes, needs, _ = np.ascontiguousarray(streams.T)
        first = offsets(np.bincount(self._links, minlength=len(capacity)))
        self._streams = Streams(first, self._sizes, needs)
        self._peaks = Peakedness(routes, self._stream_of_entry, self._links, self._sizes, capacity)
        self._choice = _Choice(routes, self._stream_of_entry, len(streams))

    def _by_stream(self, by_route: Floats) -> Floats:
        return np.bincount(self._stream_of_entry, by_route[self._route_of_entry]).astype(float)

    def _settled(self, offered: Floats, loads: Floats, table: Floats) -> Floats:
        """Iterate from these loads of the streams, and return the chance of each route."""
        peakedness = np.ones(len(loads))
        room, step, last_move = np.empty(len(loads)), _FIRST_STEP, np.zeros(len(loads))
        for _ in range(_MOST_SWEEPS):
            felt = 1 + _SHARE_OF_PEAKS * (peakedness - 1)
            shares_carried(self._streams, self._capacity, loads, felt, table, room)
            chances = self._choice.chances(np.clip(room, _NO_ROOM, 1, out=room))
            move = self._by_stream(offered * chances) / room - loads
            change = self._peaks.of_streams(offered * chances, loads, peakedness, room) - peakedness
            if (np.abs(move) + np.abs(change) * loads < _ACCURACY * (loads + 1)).all():
                return chances
            if move @ last_move < -_SWINGING * (last_move @ last_move):
                step /= 2
            loads, peakedness, last_move = loads + step * move, peakedness + step * change, move
        raise Unfit("the reduced-load iteration does not settle at these rates")

    def __call__(self, r: Floats) -> Reading:
        offered = np.exp(np.minimum(r, 100))[self._owner]
        most = self._by_stream(offered)
        mean, largest = np.bincount(self._links, most * self._sizes).max(), self._sizes.max()
        reach = min(self._capacity.max(), most_busy(mean, largest * (1 + np.sqrt(mean))))
        require_affordable(reach * len(most), self._budget)
        table = np.empty((np.diff(self._streams.first).max() + 1, int(reach) + 2))
        place = self._routes.place

        quiet, congested = (self._settled(offered, start, table) for start in (0 * most, most))
        carried = np.zeros((place.max() + 1, len(r)))
        carried[place, self._owner] = offered * quiet
        measurements = {carried_on(place): calls for place, calls in enumerate(carried)}
        blocking, measurements[CONGESTED] = (
            np.maximum(1 - np.bincount(self._owner, chances), 0) for chances in (quiet, congested)
        )
        return Reading(carried.sum(axis=0), blocking, measurements=measurements)
