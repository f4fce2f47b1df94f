"""Named agents, and the two shapes that a graph gives them: conflicts, or routes over links."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields
from itertools import chain, pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints, offsets, ragged_rows
from prodform.topology import limits
from prodform.topology.account import Account
from prodform.topology.attributes import Attributes
from prodform.topology.paths import Router

Sort = TypeVar("Sort", bound="Named")


@dataclass(frozen=True, eq=False, repr=False)
class Named:
    """Agents, with the caller's own objects for them if any, and the account of their input."""

    names: list[str]
    labels: Sequence[Hashable] | None = field(default=None, kw_only=True)
    account: Account = field(default_factory=Account, kw_only=True)
    attributes: Attributes = field(default_factory=Attributes, kw_only=True)

    @property
    def notes(self) -> list[str]:
        """What the user is told of how its input was understood."""
        return self.account.settle(()).notes

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} network of {len(self):,} agents>"

    def neighbour_lists(self) -> tuple[Ints, Ints] | None:
        """Return who is next to whom as a ragged array, or None if that has no meaning here."""
        return None

    def recast(self, sort: type[Sort], **more: Any) -> Sort:
        """Return a network of another class, with the fields that the two share, and these."""
        shared = {each.name for each in fields(self)} & {each.name for each in fields(sort)}
        return sort(**{name: getattr(self, name) for name in shared} | more)


@dataclass(frozen=True, eq=False, repr=False)
class ConflictGraph(Named):
    """Links and their conflicts: link i conflicts with neighbours[first[i]:first[i + 1]]."""

    first: Ints
    neighbours: Ints
    positions: Floats | None = None
    geographic: bool = False  # the positions are known to be longitudes and latitudes

    @property
    def degree(self) -> Ints:
        return np.diff(self.first)

    def neighbour_lists(self) -> tuple[Ints, Ints]:
        """Return the links that each conflicts with."""
        return self.first, self.neighbours

    def tails(self) -> Ints:
        """The link that each entry of `neighbours` belongs to."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.degree)

    def edges(self) -> Ints:
        tails = self.tails()
        forward = tails < self.neighbours
        return np.column_stack([tails[forward], self.neighbours[forward]])

    def adjacency(self) -> Any:
        from scipy.sparse import csr_array

        ones = np.ones(len(self.neighbours), np.int8)
        return csr_array((ones, self.neighbours, self.first.astype(np.int32)), (len(self),) * 2)

    def neighbour_sets(self) -> list[set[int]]:
        return [set(row.tolist()) for row in np.split(self.neighbours, self.first[1:-1])]

    def among(self, links: Ints) -> tuple[Ints, Ints]:
        """Return `first` and `neighbours` for these links alone, numbered in the order given."""
        number = np.full(len(self), -1, np.int32)
        number[links] = np.arange(len(links))
        first, entries = ragged_rows(self.first, links)
        neighbours = number[self.neighbours[entries]]
        return offsets(neighbours >= 0)[first], neighbours[neighbours >= 0]


class Choices(NamedTuple):
    """Every class's routes in turn, as a ragged array. Those with too few repeat their first."""

    counts: Ints  # of real routes, per class
    first: Ints
    route: Ints

    @classmethod
    def of(cls, routes: list[list[list[int]]]) -> "Choices":
        most = max(map(len, routes))
        padded = [
            route for options in routes for route in options + options[:1] * (most - len(options))
        ]
        first = offsets(np.array(list(map(len, padded))))
        return cls(np.array(list(map(len, routes))), first, np.fromiter(chain(*padded), np.int64))

    def firsts(self) -> tuple[Ints, Ints]:
        """Return `first` and `route` of each class's first route alone."""
        first, entries = ragged_rows(self.first, np.arange(len(self.counts)) * self.counts.max())
        return first, self.route[entries]


class Outage(NamedTuple):
    """The links that are out, and the network as it was with them."""

    failed: Flags
    cut_off: Flags  # the classes that have no route left
    installed: Ints  # capacities
    intact: Choices


@dataclass(frozen=True, eq=False, repr=False)
class RoutedCalls(Named):
    """A loss network: links with capacities, and classes of calls with routes over them.

    A call of class k holds size[k] units on each link of route[first[k]:first[k + 1]].
    """

    links: list[str]
    capacity: Ints
    first: Ints
    route: Ints
    size: Ints
    offered: Floats  # erlangs; nan where not given
    ends: Ints | None = None  # the two nodes of each link, for drawing
    positions: Floats | None = None  # of those nodes
    nodes: list[str] | None = None  # their names
    choices: Choices | None = None  # all routes, of which `route` has each class's first
    too_small: str = ""  # why the capacities will do only as a base to add to
    router: Router | None = None  # if the routes are the shortest ones of a graph
    outage: Outage | None = None

    @property
    def failed(self) -> Flags:
        """The links that are out."""
        return np.zeros(len(self.links), bool) if self.outage is None else self.outage.failed

    @property
    def cut_off(self) -> Flags:
        """The classes that have no route left."""
        return np.zeros(len(self), bool) if self.outage is None else self.outage.cut_off

    @property
    def installed(self) -> Ints:
        """The capacities, with those of any links that are out."""
        return self.capacity if self.outage is None else self.outage.installed

    def all_routes(self) -> Choices:
        """Return the `choices`, also where each class has only one route."""
        return self.choices or Choices(self.route_counts, self.first, self.route)

    @property
    def route_counts(self) -> Ints:
        return np.ones(len(self), np.int64) if self.choices is None else self.choices.counts

    @property
    def most_routes(self) -> int:
        return int(self.route_counts.max())

    def neighbour_lists(self) -> tuple[Ints, Ints]:
        """Return the classes with which each shares a link, on any of their routes."""
        from scipy.sparse import csr_array

        _, first, route = self.all_routes()
        owner = np.arange(len(self)).repeat(np.diff(first[:: self.most_routes]))
        uses = csr_array((np.ones(len(route), bool), (owner, route)), (len(self), len(self.links)))
        users = np.bincount(uses.indices).astype(float)
        pairs = min(users @ (users - 1), len(self) * (len(self) - 1.0)) / 2
        remedy = "use fewer classes, or a rule without `message`"
        limits.require_within(pairs, limits.CONFLICTS, "pairs of classes on a link", remedy)
        shares = uses @ uses.T
        shares.setdiag(False)
        shares.eliminate_zeros()
        shares.sort_indices()
        return shares.indptr.astype(np.int64), shares.indices

    def each_route(self) -> "RoutedCalls":
        """Return a network with a class for each of the `choices`, named as its original class."""
        _, first, route = self.all_routes()
        owner = np.arange(len(self)).repeat(self.most_routes)
        names = [self.names[k] for k in owner]
        return RoutedCalls(
            names, self.links, self.capacity, first, route, self.size[owner], self.offered[owner]
        )

    def route_names(self) -> list[list[list[str]]]:
        """Return, for each class, the names of the links of each of its routes."""
        _, first, route = self.all_routes()
        links, most = [self.links[link] for link in route.tolist()], self.most_routes
        routes = [links[begin:end] for begin, end in pairwise(first.tolist())]
        return [
            routes[k * most : k * most + count]
            for k, count in enumerate(self.route_counts.tolist())
        ]

    @property
    def owners(self) -> Ints:
        """The class behind each entry of `route`."""
        return np.repeat(np.arange(len(self)), np.diff(self.first))

    def link_load(self, calls: Floats) -> Floats:
        load = np.bincount(self.route, (calls * self.size)[self.owners], len(self.links))
        return load.astype(float)

    def common_factors(self) -> Ints:
        """Return the greatest common divisor of the call sizes on each link; 1 if it has none."""
        factors = np.zeros(len(self.links), np.int64)
        np.gcd.at(factors, self.route, self.size[self.owners])
        return np.maximum(factors, 1)

    def most_calls(self) -> Ints:
        """How many calls of each class fit into the empty network."""
        narrowest: Ints = np.minimum.reduceat(self.capacity[self.route], self.first[:-1])
        return narrowest // self.size

    def usage(self) -> Any:
        """The sparse matrix of units per call: a row per link, a column per class."""
        from scipy.sparse import csc_array

        shape = len(self.links), len(self)
        return csc_array((self.size[self.owners], self.route, self.first), shape)


class Ends(NamedTuple):
    """The label of an agent that is an edge of the user's graph."""

    a: Hashable
    b: Hashable


def places_by_label(labels: Sequence[Hashable] | None) -> dict[Hashable, int]:
    """Return the place of each label. An edge may be named from either end."""
    places = {label: place for place, label in enumerate(labels or ())}
    return places | {(e.b, e.a): place for e, place in places.items() if isinstance(e, Ends)}


def adjacency_lists(count: int, pairs: Ints) -> tuple[Ints, Ints]:
    """Return `first` and sorted `neighbours` of a graph whose edges are each listed once."""
    tails, heads = pairs.astype(np.int64).T
    keys = np.concatenate([tails * count + heads, heads * count + tails])
    keys.sort()
    first = offsets(np.bincount(pairs.ravel(), minlength=count))
    return first, (keys % count).astype(np.int32)
