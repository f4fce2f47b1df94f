"""The kind `queueing`: π(n) ∝ ∏ (visits × e^r)^n / ∏ min(k, servers), over stations and k ≤ n."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Self

import numpy as np

from prodform.agents.adjustments.adaptive_gain import AdaptiveGain
from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.adjustments.reach import Reach
from prodform.agents.findings import Findings
from prodform.agents.traits import Traits
from prodform.base.arrays import Array, Flags, Floats
from prodform.errors import counted, listing
from prodform.exact.feasibility import Feasibility
from prodform.exact.model import Methods, Model
from prodform.kinds.queueing import formulas
from prodform.kinds.queueing.gain import OpenStationGain
from prodform.kinds.queueing.graph import of_graph
from prodform.kinds.queueing.present import StationPresenter
from prodform.kinds.queueing.stations import QueueKeys, Stations, listed
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.messages.reading import Reading
from prodform.network.calculation import Calculable
from prodform.network.core import Aims
from prodform.network.limits import KnowsFeasibility, MayBeUnstable
from prodform.network.media import Simulated
from prodform.network.reporting import (
    Drawn,
    Reported,
)
from prodform.network.tuning import OwnTuning
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.target import Target
from prodform.topology import limits
from prodform.topology.partition import Part

_ROUNDING = 1e-9  # in a sum of targets


@dataclass(frozen=True)
class StationTraits(Traits):
    """The traits of a station, whose r is the logarithm of its mean service time."""

    servers: Floats | float = 1.0

    def variance(self, mean: Floats) -> Floats:
        """Return it as if the station stood alone, but no more than the others leave room for."""
        servers = np.broadcast_to(self.servers, len(mean))
        mean = np.maximum(mean, 1e-12)
        alone = formulas.variance(formulas.load_for(mean, servers), servers)
        others = np.maximum(self.most - mean, 1e-12)
        return np.asarray(1 / (1 / alone + 1 / (others * (1 + others))))

    def rate(self, r: Floats, holding: Floats) -> Floats:
        """Return the service rate, which is e^−r."""
        return super().rate(-r, holding)

    def r_at(self, rate: Floats, holding: Floats) -> Floats:
        """Return the r of this service rate."""
        return -super().r_at(rate, holding)


@dataclass(frozen=True, eq=False, repr=False)
class Queueing(
    Stations, Simulated, Calculable, KnowsFeasibility, MayBeUnstable, OwnTuning, Drawn, Reported
):
    """Each station is an agent, and its occupancy is its mean number of customers."""

    kind = "queueing"
    presenter = StationPresenter()
    Keys = QueueKeys
    objectives = (Target,)
    terms = {"occupancy": "mean number"}
    positions: Floats | None = None

    @classmethod
    def build(cls, keys: QueueKeys) -> Self:
        """Return the stations that are listed, or that are the nodes of a graph."""
        if keys.stations is None:
            stations, positions = of_graph(keys)
        else:
            stations, positions = listed(keys, keys.stations), None
        given = {field.name: getattr(stations, field.name) for field in fields(stations)}
        return cls(**given, positions=positions)

    @property
    def traits(self) -> Traits:
        """Each station knows its servers, and the number of all customers."""
        hint = "a mean number is above 0"
        if self.customers:
            hint += f", and below the {self.customers:,} customers"
        return StationTraits(
            most=self.customers or np.inf,
            averaged=("starts",),  # which is its throughput
            bounds=(-30.0, 30.0),
            target_hint=hint,
            servers=self.servers,
        )

    def adjustments(self, usual: list[Adjustment]) -> list[Adjustment]:
        """Return larger gains, since a station's guess at its variance may be far too large."""
        if self.customers:
            return [*usual, AdaptiveGain(), Reach()]
        return [OpenStationGain(self.servers), Reach()]

    @property
    def is_scale_free(self) -> bool:
        """Whether the network is closed, so that only the ratios of the rates matter."""
        return bool(self.customers)

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a simulator of the whole network."""
        from prodform.kinds.queueing.events import QueueSimulator

        return partial(QueueSimulator, self, physics.seed)

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return the convolution algorithm if it is closed, and Jackson's theorem if open."""

        def jackson(r: Floats) -> Reading:
            means = formulas.mean_number(self.visits * np.exp(r), self.servers)
            return Reading(means, starts=self.visits)

        def convolution() -> Model:
            from prodform.kinds.queueing.convolution import convolution

            return convolution(self.customers, self.visits, self.servers, budget)

        return {"convolution": convolution} if self.customers else {"jackson": lambda: jackson}

    def resting_r(self) -> Floats:
        """Return the r of the rates as given."""
        return -np.log(self.rates)

    def natural_r(self, objective: ObjectiveKind) -> Floats:
        """Start at the rates as given."""
        return self.resting_r()

    def _as_if_open(self, aims: Aims) -> tuple[Floats, Floats]:
        """The loads and the throughputs at which stations, taken alone, would meet their aims."""
        targets, fixed, start = aims
        demands, flow = self.visits * np.exp(np.clip(start, -100, 100)), 1.0
        wanted = formulas.load_for(np.where(fixed, 1, targets), self.servers)
        if self.customers and fixed.any():
            left = max(self.customers - targets.sum(), 1e-3)
            flow = formulas.flow_for(left, demands[fixed], self.servers[fixed])
        elif self.customers:
            flow = np.exp(np.log(wanted / demands).mean())
        return np.where(fixed, flow * demands, wanted), flow * self.visits

    def first_guess(self, aims: Aims) -> Floats:
        """Return the r at which each station, taken alone, would meet its target."""
        return np.asarray(np.log(np.divide(*self._as_if_open(aims))))

    def time_unit(self, holding: Floats, aims: Aims) -> float:
        """Return the longest that a station takes to forget its number: variance / throughput."""
        load, throughput = self._as_if_open(aims)
        variance = formulas.variance(np.minimum(load, self.servers * (1 - 1e-6)), self.servers)
        if self.customers:
            variance = variance * np.maximum(1 - variance / variance.sum(), 1e-12)
        return float(np.maximum(variance / throughput, load / throughput / self.servers).max())

    def instability(self, r: Floats, among: Flags) -> Feasibility | None:
        """Name the stations of an open network that get more customers than they can serve."""
        use = self.visits * np.exp(np.minimum(r, 100)) / self.servers
        if self.customers or not len(over := np.flatnonzero(among & (use >= 1 - 1e-12))):
            return None
        names, worst = [self.names[i] for i in over], over[np.argmax(use[over])]
        reason = (
            f"the network is unstable at {listing(names)}: {self.names[worst]} gets "
            f"{self.visits[worst]:.4g} customers per unit of time, and serves at most "
            f"{self.visits[worst] / use[worst]:.4g}; raise its rate, or add servers"
        )
        return Feasibility(False, reason, names)

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Test whether the targets of a closed network add up to its customers."""
        total, everyone = float(aims.targets.sum()), f"the {self.customers:,} customers"
        if not self.customers:
            return Feasibility(True, "in an open network a station can have any mean number")
        factor, names = self.customers / total, [self.names[i] for i in np.flatnonzero(~aims.fixed)]
        if aims.fixed.any() and factor > 1 + _ROUNDING:
            return Feasibility(True, f"the targets leave some of {everyone} for the fixed stations")
        if aims.fixed.any():
            fault = f"which leaves none of {everyone} for the rest; multiply them by less than"
        elif abs(factor - 1) > _ROUNDING:
            fault = f"but must add up to {everyone}, unless a station is fixed; multiply them by"
        else:
            return Feasibility(True, f"the targets add up to {everyone}")
        return Feasibility(
            False, f"the targets add up to {total:.10g}, {fault} {factor:.10g}", names, factor
        )

    def size_in_words(self) -> str:
        """Return whether it is open or closed, and its load."""
        if self.customers:
            return f", closed, with {counted(self.customers, 'customer')}"
        return f", open, with {self.arrivals.sum():.4g} arrivals per unit of time"

    def listed(self) -> dict[str, Any]:
        """Return the customers, and how often they visit each station."""
        return {
            "customers": self.customers or None,
            "visits": dict(zip(self.names, self.visits.tolist(), strict=True)),
        }

    def drawing(self) -> dict[str, Array | None]:
        """Return the pairs of stations that customers move between."""
        pairs = np.column_stack([np.repeat(np.arange(len(self)), np.diff(self.first)), self.onward])
        edges = (
            np.unique(np.sort(pairs, axis=1), axis=0)
            if len(pairs) <= 2 * limits.DRAWN_EDGES
            else None
        )
        return {"edges": edges, "positions": self.positions}

    def columns(self, found: Findings, holding: Floats, rate: Floats) -> dict[str, Floats]:
        """Return throughput and utilisation. Infinitely many servers have no utilisation."""
        use = np.minimum(found.starts / rate / self.servers, 1)
        return {
            "throughput": found.starts,
            "utilisation": np.where(np.isinf(self.servers), np.nan, use),
        }
