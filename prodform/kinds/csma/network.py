"""The kind `csma`. Whatever needs numba is imported late, so that `check` starts quickly."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import Any, Self

from prodform.agents.traits import LINK, Traits
from prodform.base.arrays import Array, Flags, Floats
from prodform.errors import bad_value, counted
from prodform.exact.enumeration import enumerated
from prodform.exact.feasibility import Verdict
from prodform.exact.model import Methods, Model, require_affordable, under_load
from prodform.keys.graphs import GraphKeys, graph_from
from prodform.keys.sections import Count
from prodform.keys.values import Roster, as_written, number
from prodform.kinds.csma import feasibility, formulas
from prodform.kinds.kind import Network
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.objectives.target import Target
from prodform.objectives.utility import Utility
from prodform.topology.conflicts import csma_network
from prodform.topology.networks import ConflictGraph
from prodform.topology.objects import graph_from_object
from prodform.topology.partition import Part, cut_with_ghosts

_HUB = 25  # neighbours; the r that a link needs grows with their number
_MOST_DRAWN = 20_000  # conflicts


class CsmaKeys(GraphKeys):
    """With `hops` the graph says who hears whom, and each of its edges is an agent."""

    hops: Count | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Csma(ConflictGraph, Network):
    """Each link is an agent, and its occupancy is its share of airtime."""

    kind, Keys, objectives, approximate = "csma", CsmaKeys, (Target, Utility), ("bethe",)
    engines = "events", "replicas"

    @classmethod
    def build(cls, keys: CsmaKeys) -> Self:
        return cls(**vars(csma_network(graph_from(keys, {"hops"}), keys.hops)))

    @property
    def traits(self) -> Traits:
        return LINK

    @cached_property
    def _starts(self) -> Flags:
        from prodform.kinds.csma.starts import starting_states

        return starting_states(self)

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        from prodform.kinds.csma.events import CsmaSimulator

        lists, starts = self.among(part.members), self._starts[:, part.members]
        return partial(CsmaSimulator, *lists, part, starts, physics.of(part.members))

    def sampler(self, sensing: bool) -> SamplerRecipe:
        from prodform.kinds.csma.replicas import CsmaSampler, sweep_order

        order = sweep_order(self)
        return partial(CsmaSampler, order, *self.among(order), self._starts[:, order], sensing)

    def methods(self, now: Conditions, budget: float) -> Methods:
        def eliminated() -> Model:
            from prodform.exact.elimination import eliminated

            return eliminated(self, budget)

        def listed() -> Model:
            require_affordable(len(self) * (len(self) + len(self.neighbours) / 2), budget)
            return enumerated(feasibility.constraints_of(self), budget)

        def loaded(build: Callable[[], Model]) -> Model:
            return under_load(formulas.with_blocking(build()), now.load, now.holding)

        plain: Methods = {
            "elimination": eliminated,
            "enumeration": listed,
            "bethe": partial(formulas.bethe, self),
        }
        return {name: partial(loaded, build) for name, build in plain.items()}

    def fingerprint(self) -> list[object]:
        return [self.first, self.neighbours, *[None] * 7]  # as stored checkpoints have it

    def parts(self, shards: int) -> list[Part]:
        return cut_with_ghosts(self, min(shards, len(self)))

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats:
        if key != "objective.share":
            return super().targets_from(key, given, roster)
        return roster.positive(key, given) / (self.degree + 1)

    def feasibility(self, targets: Floats, now: Conditions, deadline: float) -> Verdict:
        return feasibility.assess(self, targets, deadline)

    def formulas(self, targets: Floats, budget: float) -> dict[str, Callable[[], Floats]]:
        chordal = partial(formulas.chordal_rates, self, targets, budget)
        return {"chordal": chordal, "bethe": partial(formulas.bethe_rates, self, targets)}

    def doubt_about_bounds(self) -> str:
        return "a link with many neighbours may need r beyond the bounds" * int(
            self.degree.max() >= _HUB
        )

    def size_in_words(self) -> str:
        conflicts = counted(len(self.neighbours) // 2, "conflict")
        return f", {conflicts}, largest degree {self.degree.max():,}"

    def as_settings(self) -> dict[str, Any]:
        return {"nodes": self.names} | self.listed()

    def listed(self) -> dict[str, Any]:
        return {"edges": [[self.names[a], self.names[b]] for a, b in self.edges().tolist()]}

    def drawing(self) -> dict[str, Array | None]:
        small = len(self.neighbours) <= 2 * _MOST_DRAWN
        return {"edges": self.edges() if small else None, "positions": self.positions}


def csma(graph: Any, *, hops: int | None = None, threshold: float | None = None) -> Csma:
    """A CSMA network from a graph of conflicts, or with `hops` of who hears whom.

    `graph` is a networkx graph, a matrix, or a table of edges. With a `threshold`, only values
    that reach it are edges.
    """
    if hops is not None and not (isinstance(hops, Integral) and hops > 0):
        raise bad_value("hops", hops, "give a whole number from 1")
    if threshold is not None:
        threshold = number("threshold", as_written(threshold, {}))
    return Csma(**vars(csma_network(graph_from_object(graph, threshold), hops)))
