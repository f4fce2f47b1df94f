"""How peaky the calls are that overflow onto each link.

Peakedness is the variance of the calls in progress on a link without limit, over their mean. It is
1 for Poisson calls. Those that overflow come in bursts, for as long as some link is full.
"""

import numpy as np
from scipy.sparse import csr_array

from prodform.base.arrays import Flags, Floats, Ints
from prodform.kinds.overflow.routes import OrderedRoutes

_TINY = 1e-300


def entries_that_overflow(routes: OrderedRoutes) -> Flags:
    """Return the entries on a link that no earlier route of their class has."""
    owner = routes.owner[routes.route_of_entry]
    pairs = owner * (routes.links.max() + 1) + routes.links
    is_first = np.zeros(len(pairs), bool)
    is_first[np.unique(pairs, return_index=True)[1]] = True
    return np.asarray(is_first & (routes.place[routes.route_of_entry] > 0))


class Peakedness:
    """Follows the variance of what each link turns away onto the streams of the next routes."""

    def __init__(
        self, routes: OrderedRoutes, stream_of_entry: Ints, links: Ints, sizes: Ints, capacity: Ints
    ) -> None:
        """`links` and `sizes` are those of the streams."""
        self._links, self._sizes, self._capacity = links, sizes, capacity
        route, count = routes.route_of_entry, len(routes.size)
        onto = entries_that_overflow(routes)
        self._onto = csr_array(
            (np.ones(onto.sum()), (route[onto], stream_of_entry[onto])), (count, len(links))
        )
        # A call takes a route because the one before is shut, and not on a link that both have.
        has_next = np.append(routes.place[1:] > 0, False)[route]
        pairs = route * len(capacity) + routes.links
        causes = has_next & ~np.isin(pairs + len(capacity), pairs)
        self._caused, self._cause = route[causes] + 1, stream_of_entry[causes]

    def _excess_of_links(self, loads: Floats, peakedness: Floats, room: Floats) -> Floats:
        """Return (variance − Poisson's) / mean² of the circuits that each link turns away.

        It is Riordan's formula, with Hayward's scaling for a load that is peaky itself.
        """

        def by_link(values: Floats) -> Floats:
            return np.asarray(np.bincount(self._links, values, len(self._capacity)) + _TINY, float)

        circuits = self._sizes * loads
        offered, lost = by_link(circuits), by_link(circuits * (1 - room))
        z = by_link(circuits * self._sizes * peakedness) / offered
        idle = np.maximum(self._capacity - offered + lost, 0)
        z_of_lost = z - lost + offered * z / (z + idle)
        z_if_poisson = by_link(circuits * self._sizes * (1 - room)) / lost
        return np.asarray(np.maximum(z_of_lost - z_if_poisson, 0) / np.maximum(lost, 1e-15))

    def of_streams(self, taken: Floats, loads: Floats, peakedness: Floats, room: Floats) -> Floats:
        """Return each stream's next peakedness, given the load that each route has taken."""
        blocking = 1 - room[self._cause]
        blame = blocking / (np.bincount(self._caused, blocking)[self._caused] + _TINY)
        shape = len(self._capacity), len(taken)
        from_links = csr_array(
            (blame * taken[self._caused], (self._links[self._cause], self._caused)), shape
        )
        # Calls that one link turns away come together, so their loads are added before squaring.
        flows = (from_links @ self._onto).multiply(1 / room).tocsr()
        excess = self._excess_of_links(loads, peakedness, room) @ flows.power(2)
        return np.asarray(1 + excess / (flows.sum(axis=0) + _TINY))
