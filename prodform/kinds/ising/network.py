"""An Ising model as plain data: spins of ±1, with π ∝ exp(Σ r_i s_i + Σ J_ij s_i s_j)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.errors import InputError, bad_value, listing
from prodform.keys.graphs import graph_from
from prodform.keys.values import number
from prodform.kinds.ising.keys import IsingKeys
from prodform.messages.reading import Reading
from prodform.topology.account import DIAGONAL, DIRECTIONS, Concern, Item
from prodform.topology.attributes import Attributes
from prodform.topology.graph import Graph
from prodform.topology.networks import Named

_STRONGEST = 100.0  # coupling; far weaker ones already never let two spins differ


def _couplings(graph: Graph, pairs: Ints, given: Any) -> Floats:
    """The coupling of each pair, or nan where none is given."""
    if not isinstance(given, str):
        values = np.full(len(pairs), np.nan if given is None else number("network.coupling", given))
        for title in Attributes(graph.attributes).matching(r"j|coupling|weight|value"):
            if given is not None and len(np.unique(graph.values_of(title))) > 1:
                effect = f"the edges' {title!r} is not used, so all couplings are alike"
                graph.account.note(
                    Concern.of(Item("edge", title), effect, f'coupling = "{title}" uses it')
                )
    else:
        each = graph.numbers(given, "network.coupling")
        graph.account.use(DIRECTIONS)  # which must agree
        if text := graph.text_in(given, np.flatnonzero(np.isnan(each))):
            raise bad_value("network.coupling", given, text)
        unclear = (each != each[graph.first_edges(np.sort(graph.edges, axis=1))]) & (
            np.ptp(graph.edges, axis=1) > 0
        )
        if names := listing(graph.edge_names(graph.edges[unclear])):
            raise bad_value(
                "network.coupling", given, f"give {names} a number, the same in both directions"
            )
        values = each[graph.first_edges(pairs)]
    if (np.abs(values) > _STRONGEST).any():
        raise bad_value("network.coupling", given, f"keep it within ±{_STRONGEST:g}")
    return values


def _concerns_of(graph: Graph) -> Iterator[Concern]:
    """A graph may hold fields, which no key takes from it unasked."""
    remedy = "`agents.start` gives the fields"
    if graph.has_diagonal:
        values = [] if graph.diagonal is None else graph.diagonal[graph.diagonal != 0]
        shown = f" ({listing([f'{value:g}' for value in values], 3)})" if len(values) else ""
        yield Concern.of(
            DIAGONAL, f"the diagonal{shown} looks like fields, and is not used", remedy
        )
    for title in graph.node_attributes.matching(r"h|bias|(external|local)?field"):
        remedy = f'agents.start = "{title}" uses it'
        yield Concern.of(
            Item("node", title), f"the attribute {title!r} is not used as a field", remedy
        )


@dataclass(frozen=True, eq=False, repr=False)
class Spins(Named):
    """Each site is an agent, and its occupancy is its mean spin."""

    sites: int
    pairs: Ints
    couplings: Floats  # without a graph, the one start of all pairs
    positions: Floats | None = None

    @property
    def tunes_couplings(self) -> bool:
        """Whether the couplings are agents too, after the sites."""
        return len(self) > self.sites

    def resting_r(self) -> Floats:
        """Return no fields, and the couplings as given."""
        return np.concatenate([np.zeros(self.sites), self.couplings])[: len(self)]

    def reading_at(self, means: Floats) -> Reading:
        """Return the reading of agents that have these means."""
        return Reading(means)


def build(keys: IsingKeys) -> Spins:
    """Return the spins of the graph. Without one, the data will name the sites."""
    if set(keys.given()) <= {"kind", "coupling", "ignore"}:
        start = number("network.coupling", 0 if keys.coupling is None else keys.coupling)
        return Spins([], 0, np.empty((0, 2), int), np.array([start]))
    graph = graph_from(keys, {"coupling"}, signed=True)
    pairs = graph.simple_edges()
    if not graph.names:
        raise InputError("the graph has no nodes, so there are no agents")
    graph.account.note(*_concerns_of(graph))
    return Spins(
        graph.names, len(graph.names), pairs, _couplings(graph, pairs, keys.coupling),
        graph.positions, labels=graph.labels, account=graph.account,
        attributes=graph.node_attributes,
    )  # fmt: skip
