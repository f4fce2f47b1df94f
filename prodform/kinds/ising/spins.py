"""What all Ising models do: spins of ±1, with π ∝ exp(Σ r_i s_i + Σ J_ij s_i s_j)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from prodform.agents.traits import Traits
from prodform.base.arrays import Array, Floats, Ints
from prodform.errors import InputError, bad_value, counted, listing
from prodform.exact.feasibility import Feasibility
from prodform.exact.model import Methods, Model
from prodform.keys.graphs import GraphKeys, graph_from
from prodform.keys.values import number
from prodform.kinds.ising.present import SpinPresenter
from prodform.medium.protocol import Conditions
from prodform.medium.replicas import STARTS_PER_SCOUT, SamplerRecipe
from prodform.messages.reading import Reading
from prodform.network.calculation import Calculable
from prodform.network.core import Aims
from prodform.network.limits import KnowsFeasibility
from prodform.network.media import MayHidePhases, Reader, Sampled
from prodform.network.reporting import (
    Drawn,
    Reported,
)
from prodform.network.tuning import OwnTuning
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.target import Target
from prodform.topology import limits
from prodform.topology.account import (
    DIAGONAL,
    DIRECTIONS,
    Item,
    Used,
    concern,
)
from prodform.topology.attributes import Attributes
from prodform.topology.graph import Graph

_STRONGEST = 100.0  # coupling; far weaker ones already never let two spins differ
ABSOLUTE = 0.01  # the default of `stop.absolute`, since a mean spin may be 0


class IsingKeys(GraphKeys):
    """With data the graph may be left out, and a coupling is only a start."""

    without = {"mean_holding", "holding"}
    coupling: Any = None


@dataclass(frozen=True)
class SpinTraits(Traits):
    """The traits of a site or a coupling, whose value is ±1."""

    def variance(self, mean: Floats) -> Floats:
        """Return 1 − mean². A coupling that aims for ±1 must go slowly, or its sites freeze."""
        return np.where(np.abs(mean) < 1, 1 - mean * mean, 4)


def _couplings(graph: Graph, pairs: Ints, given: Any) -> Floats:
    """nan where none is given."""
    if not isinstance(given, str):
        values = np.full(len(pairs), np.nan if given is None else number("network.coupling", given))
        for title in Attributes(graph.attributes).matching(r"j|coupling|weight|value"):
            if given is not None and len(np.unique(graph.values_of(title))) > 1:
                effect = f"the edges' {title!r} is not used, so all couplings are alike"
                graph.notes.append(
                    concern(Item("edge", title), effect, f'coupling = "{title}" uses it')
                )
    else:
        each = graph.numbers(given, "network.coupling")
        graph.notes.append(Used.of(DIRECTIONS))  # which must agree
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


def _concerns_of(graph: Graph) -> Iterator[str]:
    """A graph may hold fields, which no key takes from it unasked."""
    remedy = "`agents.start` gives the fields"
    if graph.has_diagonal:
        values = [] if graph.diagonal is None else graph.diagonal[graph.diagonal != 0]
        shown = f" ({listing([f'{value:g}' for value in values], 3)})" if len(values) else ""
        yield concern(DIAGONAL, f"the diagonal{shown} looks like fields, and is not used", remedy)
    for title in graph.node_attributes.matching(r"h|bias|(external|local)?field"):
        remedy = f'agents.start = "{title}" uses it'
        yield concern(
            Item("node", title), f"the attribute {title!r} is not used as a field", remedy
        )


@dataclass(frozen=True, eq=False, repr=False)
class Spins(
    Sampled,
    MayHidePhases,
    Calculable,
    KnowsFeasibility,
    OwnTuning,
    Drawn,
    Reported,
):
    """Each site is an agent, and its occupancy is its mean spin."""

    kind = "ising"
    presenter = SpinPresenter()
    Keys = IsingKeys
    objectives = (Target,)
    update_cost = 10  # by `python -m benchmarks peers answers`
    terms = {"occupancy": "mean", "rate": ""}
    most_for_hessian: ClassVar[int] = 16  # sites; beyond, its products are cheaper

    sites: int
    pairs: Ints
    couplings: Floats  # without a graph, the one start of all pairs
    positions: Floats | None = None

    @classmethod
    def build(cls, keys: IsingKeys) -> Self:
        """Return the spins of the graph. Without one, the data will name the sites."""
        if set(keys.given()) - {"kind", "coupling", "ignore"}:
            return cls.on(graph_from(keys, {"coupling"}, signed=True), keys.coupling)
        start = number("network.coupling", 0 if keys.coupling is None else keys.coupling)
        return cls([], 0, np.empty((0, 2), int), np.array([start]))

    @classmethod
    def on(cls, graph: Graph, coupling: Any) -> Self:
        """Return the spins of this graph, with a number or an edge attribute as the coupling."""
        pairs = graph.simple_edges()
        if not graph.names:
            raise InputError("the graph has no nodes, so there are no agents")
        graph.notes += _concerns_of(graph)
        return cls(
            graph.names, len(graph.names), pairs, _couplings(graph, pairs, coupling),
            graph.positions, labels=graph.labels, notes=graph.notes,
            attributes=graph.node_attributes,
        )  # fmt: skip

    @property
    def traits(self) -> Traits:
        """Those of a spin."""
        hint = "a mean spin lies strictly between -1 and 1"
        return SpinTraits(-1.0, 1.0, jump=2, target_hint=hint, absolute=ABSOLUTE)

    def fingerprint(self) -> list[object]:
        """Return the graph, laid out as the digests of stored checkpoints have it."""
        return [self.sites, self.pairs, self.couplings, None]

    @property
    def _tunes_couplings(self) -> bool:
        return len(self) > self.sites

    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return the heat bath."""
        from prodform.kinds.ising.replicas import IsingSampler

        return partial(
            IsingSampler, self.sites, self.pairs, None if self._tunes_couplings else self.couplings
        )

    def further_starts(self) -> int:
        """Return those of one scout, from all spins down to all up."""
        return STARTS_PER_SCOUT

    def reader(self) -> Reader:
        """Return mean spins, from the shares of copies in which they are up."""
        return Reader(_mean_spins)

    def reading_at(self, means: Floats) -> Reading:
        """Return the reading of agents that have these means."""
        return Reading(means)

    def _weights(self, r: Floats) -> Floats:
        return r if self._tunes_couplings else np.concatenate([r, self.couplings])

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return enumeration and elimination, the one that is likely to be quicker first."""

        def model(name: str) -> Model:
            from prodform.kinds.ising import exact

            all_moments = getattr(exact, name)(self.sites, self.pairs, budget)
            return lambda r: self.reading_at(all_moments(self._weights(r))[: len(r)])

        ways = [
            ("enumeration", partial(model, "enumerated")),
            ("elimination", partial(model, "eliminated")),
        ]
        return dict(ways if self.sites <= 16 or len(self.pairs) > 3 * self.sites else ways[::-1])

    def hessian(self) -> Callable[[Floats], Floats] | None:
        """Return the covariance of the agents, if the sites are few enough to enumerate."""
        from prodform.kinds.ising.exact import covariance

        if self.sites > self.most_for_hessian:
            return None
        return lambda r: covariance(self.sites, self.pairs, self._weights(r))[: len(r), : len(r)]

    def resting_r(self) -> Floats:
        """Return no fields, and the couplings as given."""
        return np.concatenate([np.zeros(self.sites), self.couplings])[: len(self)]

    def natural_r(self, objective: ObjectiveKind) -> Floats:
        """Start each site from the field that it would need alone."""
        r = self.resting_r()
        if objective.targets is not None:
            r[: self.sites] = np.arctanh(objective.targets[: self.sites])
        return r

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Return that the targets are feasible, as all that were accepted are."""
        return Feasibility(True, "some fields give any mean spins between -1 and 1")

    def size_in_words(self) -> str:
        """Return the numbers of sites and couplings."""
        return f": {counted(self.sites, 'site')} with {counted(len(self.pairs), 'coupling')}"

    def listed(self) -> dict[str, Any]:
        """Return the coupled pairs, by name."""
        return {"edges": [[self.names[a], self.names[b]] for a, b in self.pairs.tolist()]}

    def drawing(self) -> dict[str, Array | None]:
        """Return the positions and the coupled pairs."""
        drawn = len(self.pairs) <= limits.DRAWN_EDGES or self._tunes_couplings
        return {"edges": self.pairs if drawn else None, "positions": self.positions}


def _mean_spins(means: Floats) -> Reading:
    return Reading(2 * means[0] - 1)
