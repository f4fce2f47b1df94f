"""The kind `ising`: spins of ±1, with π ∝ exp(Σ r_i s_i + Σ J_ij s_i s_j)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.adjustments.gain import Gain
from prodform.agents.adjustments.momentum import Momentum
from prodform.agents.adjustments.reach import Reach
from prodform.agents.findings import Findings
from prodform.agents.traits import Traits
from prodform.base.arrays import Array, Floats, Ints
from prodform.coordinator.schedules import PowerLaw, Schedule
from prodform.errors import InputError, bad_value, counted, listing
from prodform.exact.feasibility import Verdict
from prodform.exact.model import Methods, Model
from prodform.keys.graphs import GraphKeys, graph_from
from prodform.keys.sections import Section
from prodform.keys.values import Roster, number
from prodform.kinds.ising.fitting import moments, samples_from
from prodform.kinds.kind import Aims, Network
from prodform.medium.protocol import Conditions
from prodform.medium.replicas import SamplerRecipe
from prodform.messages.reading import Reading
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.target import Target
from prodform.topology import limits
from prodform.topology.graph import Graph, distinct_names
from prodform.topology.networks import Ends

_STRONGEST = 100.0  # coupling; far weaker ones already never let two spins differ
_MOST_FOR_HESSIAN = 22  # sites
# These two were tuned on the votes of `python -m benchmarks systems`.
_LEAST_TRUST_IN_A_FIT = 0.001
_PERIODS_OF_A_FIT = PowerLaw(1, 4, stretch=40, floor=30)


class IsingKeys(GraphKeys):
    """With data the graph may be left out, and a coupling is only a start."""

    without = {"mean_holding", "holding"}
    coupling: Any = None


@dataclass(frozen=True)
class SpinTraits(Traits):
    """Of a site or a coupling, whose value is ±1."""

    def variance(self, mean: Floats) -> Floats:
        """A coupling that aims for ±1 grows for ever. It must go slowly, or its sites freeze."""
        return np.where(np.abs(mean) < 1, 1 - mean * mean, 4)


def _couplings(graph: Graph, pairs: Ints, given: Any) -> Floats:
    """nan where none is given."""
    if not isinstance(given, str):
        values = np.full(len(pairs), np.nan if given is None else number("network.coupling", given))
    else:
        each = graph.numbers(given, "network.coupling")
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


@dataclass(frozen=True, eq=False, repr=False)
class Ising(Network):
    """Each site is an agent, and its occupancy is its mean spin. With data, so is each coupling."""

    kind, Keys, objectives = "ising", IsingKeys, (Target,)
    engines, update_cost = ("replicas",), 10
    terms = {"occupancy": "mean", "rate": ""}
    sites: int
    pairs: Ints
    couplings: Floats  # without a graph, the one start of all pairs
    observed: Floats | None = None  # the data's mean for each agent
    positions: Floats | None = None

    @classmethod
    def build(cls, keys: IsingKeys) -> Self:
        if set(keys.given()) - {"kind", "coupling"}:
            return cls.on(graph_from(keys, {"coupling"}, signed=True), keys.coupling)
        start = number("network.coupling", 0 if keys.coupling is None else keys.coupling)
        return cls([], 0, np.empty((0, 2), int), np.array([start]))

    @classmethod
    def on(cls, graph: Graph, coupling: Any) -> Self:
        pairs = graph.simple_edges()
        if not graph.names:
            raise InputError("the graph has no nodes, so there are no agents")
        return cls(
            graph.names, len(graph.names), pairs, _couplings(graph, pairs, coupling), None,
            graph.positions, labels=graph.labels, notes=graph.notes,
            attributes=graph.node_attributes,
        )  # fmt: skip

    def serving(self, objective: Section | None) -> Self:
        if (data := getattr(objective, "data", None)) is not None:
            return self._fitted_to(data)
        if not self.sites:
            raise InputError("an ising network needs a graph, or objective.data")
        if np.isnan(self.couplings).any():
            raise InputError("network.coupling is missing; give a number, or an edge attribute")
        return self

    def _fitted_to(self, data: Any) -> Self:
        names, up = samples_from(data, self.names, notes := list(self.notes))
        labels, positions = None, None
        if self.sites:  # some may have been left out
            kept = np.flatnonzero(np.isin(self.names, names))
            whole = np.isin(self.pairs, kept).all(axis=1)
            pairs, starts = (
                np.searchsorted(kept, self.pairs[whole]),
                np.nan_to_num(self.couplings[whole]),
            )
            positions = None if self.positions is None else self.positions[kept]
            labels = self.labels and [self.labels[site] for site in kept.tolist()]
        else:
            limits.require_size(len(names) ** 2 / 2, 0, "give a graph of the pairs to couple")
            pairs = np.column_stack(np.triu_indices(len(names), 1))
            starts = self.couplings.repeat(len(pairs))
        between = [f"{names[a]}-{names[b]}" for a, b in pairs.tolist()]
        labels = labels and [*labels, *(Ends(labels[a], labels[b]) for a, b in pairs.tolist())]
        observed, everyone = moments(up, pairs, names, notes), distinct_names(names + between)
        return type(self)(
            everyone, len(names), pairs, starts, observed, positions, labels=labels, notes=notes
        )

    @property
    def traits(self) -> Traits:
        most = 1.0 if self.observed is None else 1 + 1e-9  # in data, two sites may always agree
        targets = "a mean spin lies strictly between -1 and 1"
        return SpinTraits(-most, most, jump=2, targets=targets, absolute=0.01)

    def adjustments(self, usual: list[Adjustment]) -> list[Adjustment]:
        """In a fit, an agent moves almost as one with many others, so its gain is far too large."""
        if self.observed is None:
            return usual
        return [Gain(), Reach(), Momentum(_LEAST_TRUST_IN_A_FIT), Reach()]

    def schedule(self, usual: Schedule) -> Schedule:
        """A fit takes many more steps, so its periods grow more slowly."""
        if self.observed is None:
            return usual
        return usual._replace(period=_PERIODS_OF_A_FIT)

    def sampler(self, sensing: bool) -> SamplerRecipe:
        from prodform.kinds.ising.replicas import IsingSampler

        return partial(
            IsingSampler, self.sites, self.pairs, self.couplings if self.observed is None else None
        )

    def reading_of(self, means: Floats) -> Reading:
        return Reading(2 * means[0] - 1)

    def _weights(self, r: Floats) -> Floats:
        return np.concatenate([r, self.couplings]) if self.observed is None else r

    def methods(self, now: Conditions, budget: float) -> Methods:
        def model(name: str) -> Model:
            from prodform.kinds.ising import exact

            all_moments = getattr(exact, name)(self.sites, self.pairs, budget)
            return lambda r: Reading(all_moments(self._weights(r))[: len(r)])

        ways = [
            ("enumeration", partial(model, "enumerated")),
            ("elimination", partial(model, "eliminated")),
        ]
        return dict(ways if self.sites <= 16 or len(self.pairs) > 3 * self.sites else ways[::-1])

    def hessian(self) -> Callable[[Floats], Floats] | None:
        from prodform.kinds.ising.exact import covariance

        if self.sites > (16 if self.observed is None else _MOST_FOR_HESSIAN):
            return None
        return lambda r: covariance(self.sites, self.pairs, self._weights(r))[: len(r), : len(r)]

    def resting_r(self) -> Floats:
        return np.concatenate([np.zeros(self.sites), self.couplings])[: len(self)]

    def natural_r(self, aim: ObjectiveKind) -> Floats:
        """A site starts from the field that it would need alone."""
        r = self.resting_r()
        r[: self.sites] = 0 if aim.targets is None else np.arctanh(aim.targets[: self.sites])
        return r

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats:
        if key != "objective.data" or self.observed is None:
            return super().targets_from(key, given, roster)
        return self.observed

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Verdict:
        if self.observed is None:
            return Verdict(True, "some fields give any mean spins between -1 and 1")
        return Verdict(True, "the data themselves have these means")

    def size_in_words(self) -> str:
        return f": {counted(self.sites, 'site')} with {counted(len(self.pairs), 'coupling')}"

    def _ends(self) -> list[list[str]]:
        return [[self.names[a], self.names[b]] for a, b in self.pairs.tolist()]

    def listed(self) -> dict[str, Any]:
        return {"edges": self._ends()}

    def drawing(self) -> dict[str, Array | None]:
        drawn = len(self.pairs) <= limits.DRAWN_EDGES or self.observed is not None
        return {"edges": self.pairs if drawn else None, "positions": self.positions}

    def details(self, found: Findings) -> dict[str, list[Any]]:
        return {} if self.observed is None else {"ends": [*[None] * self.sites, *self._ends()]}
