"""A graph as its source lists it, before it is given a meaning."""

import itertools
import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import InputError, counted, listing, suggestion, within
from prodform.topology import limits
from prodform.topology.account import DEMANDS, DIAGONAL, DIRECTIONS, Account, Item
from prodform.topology.attributes import Attributes, as_number, spelt

Demand = tuple[int, int, float]
_NAMING_OR_PLACING = {
    "node": {"id", "label", "name", "pos", "x", "y", "longitude", "latitude", "lon", "lng", "lat"},
    "edge": {"source", "target"},
}


@dataclass
class Graph:
    """Named nodes and the edges between them, which may repeat or loop.

    The account says how the source was understood.
    """

    names: list[str]
    edges: Ints  # a row of two nodes per edge
    directed: bool = False
    attributes: dict[str, Any] = field(default_factory=dict)  # per edge; may end early
    positions: Floats | None = None  # x, y for drawing; nan where unknown
    demands: list[Demand] | None = None
    labels: Sequence[Hashable] | None = None  # the caller's own objects, if not the names
    account: Account = field(default_factory=Account)
    node_attributes: Attributes = field(default_factory=Attributes)
    listed_one_way: bool = False  # a list does not say whether its edges have a direction
    diagonal: Floats | None = None  # of a matrix; other sources have loops among their edges
    geographic: bool = False  # the positions are known to be longitudes and latitudes
    lines: Ints | None = None  # of the file, for each edge, where that may be needed

    @property
    def has_diagonal(self) -> bool:
        """Whether any node has a value with itself."""
        if self.diagonal is not None:
            return bool(self.diagonal.any())
        return bool((self.edges[:, 0] == self.edges[:, 1]).any())

    @property
    def has_one_way_edges(self) -> bool:
        """Whether some edge, as it is listed, has none in the opposite direction."""
        tails, heads = self.edges.astype(np.int64).T
        count = len(self.names)
        return not np.isin(heads * count + tails, tails * count + heads).all()

    def contents(self) -> Iterator[Item]:
        """Yield the account's entries for all that it holds beside its nodes and edges."""
        for sort, titles in (("node", self.node_attributes), ("edge", self.attributes)):
            for title in titles:
                if title.casefold() not in _NAMING_OR_PLACING[sort]:
                    yield Item(sort, title)
        if self.directed and not self.listed_one_way:
            yield DIRECTIONS
        if self.has_diagonal:
            yield DIAGONAL
        if self.demands:
            yield DEMANDS

    def simple_edges(self) -> Ints:
        """Return each joined pair once, lower node first, in rising order.

        What that changed is noted in the account.
        """
        count = len(self.names)
        tails, heads = self.edges.astype(np.int64).T
        proper = tails != heads
        keys = np.sort((np.minimum(tails, heads) * count + np.maximum(tails, heads))[proper])
        distinct = keys[np.diff(keys, prepend=-1) > 0]
        self.account.note(f"read {counted(count, 'node')} and {counted(len(distinct), 'edge')}")
        if loops := int((~proper).sum()):
            self.account.note(f"dropped {counted(loops, 'self-loop')}")
        if self.directed:
            self.account.note(self._note_on_directions())
        if repeats := len(keys) - len(distinct):
            self.account.note(f"merged {counted(repeats, 'edge')} into parallel or opposite ones")
        return np.column_stack(np.divmod(distinct, count))

    def _note_on_directions(self) -> str:
        """Return a note, which is a warning if a graph from Python has edges that go one way."""
        note = "took each directed edge to join its nodes both ways"
        if self.labels is None or self.listed_one_way:
            return note
        tails, heads = self.edges.astype(np.int64).T
        count = len(self.names)
        if np.isin(tails * count + heads, heads * count + tails).all():
            return note
        return Caution(f"{note}; if that is meant, give graph.to_undirected()")

    def with_edges(self, kept: Ints) -> "Graph":
        attributes = {
            key: [values[edge] for edge in kept[kept < len(values)].tolist()]
            for key, values in self.attributes.items()
        }
        lines = None if self.lines is None else self.lines[kept]
        return replace(self, edges=self.edges[kept], attributes=attributes, lines=lines)

    def _title(self, name: str, key: str) -> str:
        with within(f"{key} = {name!r}"):
            if (title := spelt(name, self.attributes)) is None:
                raise InputError(f"no edge has this attribute; {suggestion(name, self.attributes)}")
        return title

    def values_of(self, title: str) -> Floats:
        """Return each edge's number under this very heading, or nan, without using it."""
        values, numbers = self.attributes[title], np.full(len(self.edges), math.nan)
        try:
            numbers[: len(values)] = values
        except (TypeError, ValueError, OverflowError):
            numbers[: len(values)] = list(map(as_number, values))
        return np.where(np.isfinite(numbers), numbers, math.nan)

    def numbers(self, name: str, key: str) -> Floats:
        """Use the attribute that this scenario key names. An edge that has no number gets nan."""
        title = self._title(name, key)
        self.account.use(Item("edge", title))
        return self.values_of(title)

    def text_in(self, name: str, edges: Ints) -> str:
        """Return why one of these edges has no number for an attribute, if it has another value."""
        values = self.attributes[self._title(name, name)]
        for edge in edges[edges < len(values)]:
            if isinstance(value := values[edge], InputError):
                return str(value)
            if isinstance(value, str) and value.strip().lower() not in ("", "na", "nan", "n/a"):
                (between,) = self.edge_names(self.edges[[edge]])
                return f"{value[:40]!r}, on {between}, is not a number; write it without a unit"
        return ""

    def first_edges(self, pairs: Ints) -> Ints:
        """Return, for each pair from `simple_edges`, the first edge that joins its nodes."""
        keys = np.sort(self.edges, axis=1).astype(np.int64) @ [len(self.names), 1]
        distinct, first = np.unique(keys, return_index=True)
        return np.take(first, np.searchsorted(distinct, pairs @ [len(self.names), 1]))

    def edge_names(self, pairs: Ints) -> list[str]:
        return distinct_names([f"{self.names[a]}-{self.names[b]}" for a, b in pairs.tolist()])


def distinct_names(labels: list[str], ids: Sequence[object] | None = None) -> list[str]:
    """Keep a label that is unique, and turn a repeated one into label#id."""
    while len(set(labels)) < len(labels):
        uses = Counter(labels)
        ids = ids or range(1, len(labels) + 1)
        labels = [
            label if uses[label] == 1 else f"{label}#{node_id}"
            for label, node_id in zip(labels, ids, strict=True)
        ]
        ids = None
    return labels


def require_nodes(names: Iterable[str], nodes: Collection[str], where: str = "") -> None:
    for name in names:
        if name not in nodes:
            raise InputError(f"{where}{name!r} is not a node; {suggestion(name, nodes)}")


def name_of(value: object) -> str:
    """Return one spelling for an id, so that 1, 1.0 and "1" are the same node."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(tuple(value) if isinstance(value, list) else value)


def _position(attributes: Mapping[str, Any]) -> tuple[float, float]:
    """Return a node's x and y from its attributes, or nan for both if they are unknown.

    Only drawings use the position, so anything unreadable counts as unknown.
    """
    try:
        for x, y in (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("x", "y")):
            if x in attributes and y in attributes:
                return float(attributes[x]), float(attributes[y])
        pos = attributes["pos"]
        pos = pos.rstrip("!").split(",") if isinstance(pos, str) else pos
        return float(pos[0]), float(pos[1])
    except (LookupError, TypeError, ValueError, OverflowError):
        return math.nan, math.nan


class GraphBuilder:
    """Collects nodes, edges and demands by id, in any order."""

    def __init__(self, directed: bool = False) -> None:
        self.directed = directed
        self.account = Account()
        self.index: dict[str, int] = defaultdict(itertools.count().__next__)  # numbers a new id
        self._labels: dict[int, str] = {}
        self._positions: dict[int, tuple[float, float]] = {}
        self._declared: set[int] = set()
        self._ends = array("i")
        self._attributes: dict[str, list[Any]] = {}
        self._node_attributes = Attributes()
        self._demands: list[Demand] = []

    def mention(self, node: str) -> int:
        return self.index[node]

    def describe(self, node: str, attributes: Mapping[Any, Any]) -> None:
        number = self.mention(node)
        plain = {str(key).lower(): value for key, value in attributes.items()}
        label = plain.get("label", plain.get("name"))
        if isinstance(label, str | int | float) and name_of(label).strip():
            self._labels[number] = name_of(label).strip()
        self._node_attributes.note(number, attributes)
        position = _position(plain)
        if math.isfinite(sum(position)):
            self._positions[number] = position

    def declare(self, node: str, attributes: Mapping[Any, Any]) -> None:
        if self.mention(node) in self._declared:
            raise InputError(f"two nodes have the id {node!r}; give each its own")
        self._declared.add(self.index[node])
        self.describe(node, attributes)

    def join(self, tail: str, head: str, attributes: Mapping[Any, Any] | None = None) -> None:
        self.join_all([tail, head], {key: [value] for key, value in (attributes or {}).items()})

    def join_all(self, ends: list[str], columns: Mapping[Any, list[Any]]) -> None:
        """Add many edges. `ends` holds two ids per edge, and each column a value per edge."""
        for key, values in columns.items():
            column = self._attributes.setdefault(str(key), [])
            column += [None] * (len(self._ends) // 2 - len(column))
            column += values
        self._ends.extend(map(self.index.__getitem__, ends))

    def demand(self, source: str, target: str, value: object) -> None:
        try:
            amount = float(str(value))
        except ValueError:
            amount = math.nan
        if not 0 <= amount < math.inf:
            raise InputError(f"the demand from {source} to {target} is {value!r}; give 0 or more")
        self._demands.append((self.mention(source), self.mention(target), amount))

    def finish(self, declared_only: bool = True, use_labels: bool = True) -> Graph:
        ids = list(self.index)
        limits.require_size(len(ids), len(self._ends) // 2)
        if declared_only and len(self._declared) < len(ids):
            unknown = [repr(ids[i]) for i in range(len(ids)) if i not in self._declared]
            raise InputError(
                f"edges or demands refer to {listing(unknown)}, which no node has as its id; "
                "add the nodes or correct the ids"
            )
        positions = None
        if self._positions:
            positions = np.full((len(ids), 2), np.nan)
            positions[list(self._positions)] = list(self._positions.values())
        return Graph(
            self._names(ids) if use_labels and self._labels else ids,
            np.frombuffer(self._ends, np.intc).reshape(-1, 2),
            self.directed,
            self._attributes,
            positions,
            self._demands or None,
            account=self.account,
            node_attributes=self._node_attributes,
        )

    def _names(self, ids: list[str]) -> list[str]:
        labels = [self._labels.get(number, node_id) for number, node_id in enumerate(ids)]
        if unlabelled := len(ids) - len(self._labels):
            self.account.note(f"named {counted(unlabelled, 'unlabelled node')} by id")
        names = distinct_names(labels, ids)
        if repeated := sum(name != label for name, label in zip(names, labels, strict=True)):
            self.account.note(f"named {counted(repeated, 'node')} label#id, as labels repeat")
        return names


def from_networkx(source: Any) -> Graph:
    if not hasattr(source, "is_directed"):
        raise InputError(
            f"expected a networkx graph, a matrix or a data frame, not a {type(source).__name__}"
        )
    labels = list(source)
    names = dict(zip(labels, distinct_names([str(label) for label in labels]), strict=True))
    builder = GraphBuilder(source.is_directed())
    for label, attributes in source.nodes(data=True):
        builder.declare(names[label], attributes)
    for tail, head, attributes in source.edges(data=True):
        builder.join(names[tail], names[head], attributes)
    graph = builder.finish(use_labels=False)
    graph.labels = labels
    return graph
