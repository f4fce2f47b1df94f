"""All routes of all classes in one list, with the room that a call needs on each link."""

from typing import NamedTuple, Self

import numpy as np

from prodform.base.arrays import Ints, offsets, ragged_rows
from prodform.topology.networks import RoutedCalls

CONGESTED = "congested"  # a calculated measurement: the blocking that a full network leads to


class OrderedRoutes(NamedTuple):
    """Class k tries the routes first_route[k]:first_route[k + 1] in turn.

    Route j has the *entries* first[j]:first[j + 1] of `links` and `needs`.
    """

    first_route: Ints
    first: Ints
    links: Ints
    needs: (
        Ints  # the free circuits that let a call in: its size, and after a first route the reserve
    )
    size: Ints  # of the calls on each route

    @classmethod
    def of(cls, network: RoutedCalls, reserve: Ints, classes: Ints) -> Self:
        """Return the routes of these classes, which are numbered in the order given."""
        choices = network.all_routes()
        first_route = offsets(counts := choices.counts[classes])
        place = np.arange(first_route[-1]) - first_route[:-1].repeat(counts)
        owner = classes.repeat(counts)
        first, entries = ragged_rows(choices.first, owner * network.most_routes + place)
        links, size, hops = choices.route[entries], network.size[owner], np.diff(first)
        needs = size.repeat(hops) + np.where(place.repeat(hops) > 0, reserve[links], 0)
        return cls(first_route, first, links, needs, size)

    @property
    def owner(self) -> Ints:
        """The class of each route."""
        return np.repeat(np.arange(len(self.first_route) - 1), np.diff(self.first_route))

    @property
    def place(self) -> Ints:
        """The place of each route among those of its class."""
        return np.arange(len(self.size)) - self.first_route[self.owner]

    @property
    def route_of_entry(self) -> Ints:
        """The route that each entry belongs to."""
        return np.repeat(np.arange(len(self.size)), np.diff(self.first))


def carried_on(place: int) -> str:
    """Return the name of the measurement of a class's calls on the route at this place."""
    return f"carried_{place}"
