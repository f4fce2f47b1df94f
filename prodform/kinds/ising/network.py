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
from prodform.exact.feasibility import Feasibility
from prodform.exact.model import Methods, Model
from prodform.keys.graphs import GraphKeys, graph_from
from prodform.keys.sections import Section
from prodform.keys.values import Roster, number
from prodform.kinds.ising.fitting import moments, samples_from
from prodform.medium.protocol import Conditions
from prodform.medium.replicas import STARTS_PER_SCOUT, SamplerRecipe
from prodform.messages.reading import Reading
from prodform.network.calculation import Calculable
from prodform.network.core import Aims
from prodform.network.limits import KnowsFeasibility
from prodform.network.media import MayHidePhases, Sampled
from prodform.network.reporting import (
    Drawn,
    Reported,
)
from prodform.network.tuning import OwnTuning, ShapedByObjective
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.target import DerivesTargets, Target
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
    """The traits of a site or a coupling, whose value is ±1."""

    def variance(self, mean: Floats) -> Floats:
        """Return 1 − mean². A coupling that aims for ±1 must go slowly, or its sites freeze."""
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
class Ising(
    Sampled,
    MayHidePhases,
    Calculable,
    KnowsFeasibility,
    DerivesTargets,
    ShapedByObjective,
    OwnTuning,
    Drawn,
    Reported,
):
    """Each site is an agent, and its occupancy is its mean spin. With data, so is each coupling."""

    kind = "ising"
    Keys = IsingKeys
    objectives = (Target,)
    update_cost = 10  # by `python -m benchmarks peers answers`
    terms = {"occupancy": "mean", "rate": ""}
    sites: int
    pairs: Ints
    couplings: Floats  # without a graph, the one start of all pairs
    observed: Floats | None = None  # the data's mean for each agent
    positions: Floats | None = None

    @classmethod
    def build(cls, keys: IsingKeys) -> Self:
        """Return the spins of the graph. Without one, the data will name the sites."""
        if set(keys.given()) - {"kind", "coupling"}:
            return cls.on(graph_from(keys, {"coupling"}, signed=True), keys.coupling)
        start = number("network.coupling", 0 if keys.coupling is None else keys.coupling)
        return cls([], 0, np.empty((0, 2), int), np.array([start]))

    @classmethod
    def on(cls, graph: Graph, coupling: Any) -> Self:
        """Return the spins of this graph, with a number or an edge attribute as the coupling."""
        pairs = graph.simple_edges()
        if not graph.names:
            raise InputError("the graph has no nodes, so there are no agents")
        return cls(
            graph.names, len(graph.names), pairs, _couplings(graph, pairs, coupling), None,
            graph.positions, labels=graph.labels, notes=graph.notes,
            attributes=graph.node_attributes,
        )  # fmt: skip

    def for_objective(self, keys: Section | None) -> Self:
        """Return the network with an agent for each coupling too, if there are data to fit."""
        if (data := getattr(keys, "data", None)) is not None:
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
        """Those of a spin."""
        most = 1.0 if self.observed is None else 1 + 1e-9  # in data, two sites may always agree
        hint = "a mean spin lies strictly between -1 and 1"
        return SpinTraits(-most, most, jump=2, target_hint=hint, absolute=0.01)

    def adjustments(self, usual: list[Adjustment]) -> list[Adjustment]:
        """Return less trust for a fit, in which an agent moves almost as one with many others."""
        if self.observed is None:
            return usual
        return [Gain(), Reach(), Momentum(_LEAST_TRUST_IN_A_FIT), Reach()]

    def schedule(self, usual: Schedule) -> Schedule:
        """Return slower growth of the periods for a fit, which takes many more steps."""
        if self.observed is None:
            return usual
        return usual._replace(period=_PERIODS_OF_A_FIT)

    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return the heat bath."""
        from prodform.kinds.ising.replicas import IsingSampler

        return partial(
            IsingSampler, self.sites, self.pairs, self.couplings if self.observed is None else None
        )

    def further_starts(self) -> int:
        """Return those of one scout, from all spins down to all up."""
        return STARTS_PER_SCOUT

    def reading_of(self, means: Floats) -> Reading:
        """Return mean spins, from the shares of copies in which they are up."""
        return Reading(2 * means[0] - 1)

    def _weights(self, r: Floats) -> Floats:
        return np.concatenate([r, self.couplings]) if self.observed is None else r

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return enumeration and elimination, the one that is likely to be quicker first."""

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
        """Return the covariance of the agents, if the sites are few enough to enumerate."""
        from prodform.kinds.ising.exact import covariance

        if self.sites > (16 if self.observed is None else _MOST_FOR_HESSIAN):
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

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats | None:
        """Return the means of the data."""
        if key != "objective.data" or self.observed is None:
            return None
        return self.observed

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Return that the targets are feasible, as all that were accepted are."""
        if self.observed is None:
            return Feasibility(True, "some fields give any mean spins between -1 and 1")
        return Feasibility(True, "the data themselves have these means")

    def size_in_words(self) -> str:
        """Return the numbers of sites and couplings."""
        return f": {counted(self.sites, 'site')} with {counted(len(self.pairs), 'coupling')}"

    def _ends(self) -> list[list[str]]:
        return [[self.names[a], self.names[b]] for a, b in self.pairs.tolist()]

    def listed(self) -> dict[str, Any]:
        """Return the coupled pairs, by name."""
        return {"edges": self._ends()}

    def drawing(self) -> dict[str, Array | None]:
        """Return the positions and the coupled pairs."""
        drawn = len(self.pairs) <= limits.DRAWN_EDGES or self.observed is not None
        return {"edges": self.pairs if drawn else None, "positions": self.positions}

    def details(self, found: Findings) -> dict[str, list[Any]]:
        """Return the two sites of each coupling in a fit."""
        return {} if self.observed is None else {"ends": [*[None] * self.sites, *self._ends()]}
