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
from prodform.exact.feasibility import Verdict
from prodform.exact.model import Methods, Model
from prodform.keys.sections import TargetChanges
from prodform.kinds.kind import Aims, Network
from prodform.kinds.queueing import formulas
from prodform.kinds.queueing.gain import OpenStationGain
from prodform.kinds.queueing.stations import QueueKeys, Stations, listed, of_graph
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.messages.reading import Reading
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.target import Target
from prodform.topology import limits
from prodform.topology.partition import Part

_ROUNDING = 1e-9  # in a sum of targets


@dataclass(frozen=True)
class StationTraits(Traits):
    """r is the logarithm of the mean service time."""

    servers: Floats | float = 1.0

    def variance(self, mean: Floats) -> Floats:
        """As if it stood alone, but no more than the other customers leave room for."""
        servers, mean = np.broadcast_to(self.servers, len(mean)), np.maximum(mean, 1e-12)
        alone, others = (
            formulas.variance(formulas.load_for(mean, servers), servers),
            np.maximum(self.most - mean, 1e-12),
        )
        return np.asarray(1 / (1 / alone + 1 / (others * (1 + others))))

    def rate(self, r: Floats, holding: Floats) -> Floats:
        return super().rate(-r, holding)

    def r_at(self, rate: Floats, holding: Floats) -> Floats:
        return -super().r_at(rate, holding)


@dataclass(frozen=True, eq=False, repr=False)
class Queueing(Stations, Network):
    """Each station is an agent, and its occupancy is its mean number of customers."""

    kind, Keys, Changes, objectives = "queueing", QueueKeys, TargetChanges, (Target,)
    terms = {"occupancy": "mean number"}
    positions: Floats | None = None

    @classmethod
    def build(cls, keys: QueueKeys) -> Self:
        stations, positions = (
            of_graph(keys) if keys.stations is None else (listed(keys, keys.stations), None)
        )
        return cls(
            **{own.name: getattr(stations, own.name) for own in fields(stations)},
            positions=positions,
        )

    @property
    def traits(self) -> Traits:
        limit = f", and below the {self.customers:,} customers" * bool(self.customers)
        return StationTraits(
            most=self.customers or np.inf, averaged=("starts",), bounds=(-30.0, 30.0),
            targets=f"a mean number is above 0{limit}", servers=self.servers,
        )  # fmt: skip

    def adjustments(self, usual: list[Adjustment]) -> list[Adjustment]:
        """In a closed network, a station's guess at its variance may be far too large."""
        if self.customers:
            return [*usual, AdaptiveGain(), Reach()]
        return [OpenStationGain(self.servers), Reach()]

    @property
    def is_scale_free(self) -> bool:
        return bool(self.customers)

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        from prodform.kinds.queueing.events import QueueSimulator

        return partial(QueueSimulator, self, physics.seed)

    def methods(self, now: Conditions, budget: float) -> Methods:
        def jackson(r: Floats) -> Reading:
            means = formulas.mean_number(self.visits * np.exp(r), self.servers)
            return Reading(means, starts=self.visits)

        def convolution() -> Model:
            from prodform.kinds.queueing.convolution import convolution

            return convolution(self.customers, self.visits, self.servers, budget)

        return {"convolution": convolution} if self.customers else {"jackson": lambda: jackson}

    def resting_r(self) -> Floats:
        return -np.log(self.rates)

    def natural_r(self, aim: ObjectiveKind) -> Floats:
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
        return np.asarray(np.log(np.divide(*self._as_if_open(aims))))

    def time_unit(self, holding: Floats, aims: Aims) -> float:
        """The longest that a station takes to forget its number: its variance / its throughput."""
        load, throughput = self._as_if_open(aims)
        variance = formulas.variance(np.minimum(load, self.servers * (1 - 1e-6)), self.servers)
        if self.customers:
            variance = variance * np.maximum(1 - variance / variance.sum(), 1e-12)
        return float(np.maximum(variance / throughput, load / throughput / self.servers).max())

    def instability(self, r: Floats, among: Flags) -> Verdict | None:
        use = self.visits * np.exp(np.minimum(r, 100)) / self.servers
        if self.customers or not len(over := np.flatnonzero(among & (use >= 1 - 1e-12))):
            return None
        names, worst = [self.names[i] for i in over], over[np.argmax(use[over])]
        reason = (
            f"the network is unstable at {listing(names)}: {self.names[worst]} gets "
            f"{self.visits[worst]:.4g} customers per unit of time, and serves at most "
            f"{self.visits[worst] / use[worst]:.4g}; raise its rate, or add servers"
        )
        return Verdict(False, reason, names)

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Verdict:
        total, everyone = float(aims.targets.sum()), f"the {self.customers:,} customers"
        if not self.customers:
            return Verdict(True, "in an open network a station can have any mean number")
        factor, names = self.customers / total, [self.names[i] for i in np.flatnonzero(~aims.fixed)]
        if aims.fixed.any() and factor > 1 + _ROUNDING:
            return Verdict(True, f"the targets leave some of {everyone} for the fixed stations")
        if aims.fixed.any():
            fault = f"which leaves none of {everyone} for the rest; multiply them by less than"
        elif abs(factor - 1) > _ROUNDING:
            fault = f"but must add up to {everyone}, unless a station is fixed; multiply them by"
        else:
            return Verdict(True, f"the targets add up to {everyone}")
        return Verdict(
            False, f"the targets add up to {total:.10g}, {fault} {factor:.10g}", names, factor
        )

    def size_in_words(self) -> str:
        if self.customers:
            return f", closed, with {counted(self.customers, 'customer')}"
        return f", open, with {self.arrivals.sum():.4g} arrivals per unit of time"

    def listed(self) -> dict[str, Any]:
        return {
            "customers": self.customers or None,
            "visits": dict(zip(self.names, self.visits.tolist(), strict=True)),
        }

    def drawing(self) -> dict[str, Array | None]:
        pairs = np.column_stack([np.repeat(np.arange(len(self)), np.diff(self.first)), self.onward])
        edges = (
            np.unique(np.sort(pairs, axis=1), axis=0)
            if len(pairs) <= 2 * limits.DRAWN_EDGES
            else None
        )
        return {"edges": edges, "positions": self.positions}

    def columns(self, found: Findings, holding: Floats, rate: Floats) -> dict[str, Floats]:
        """Infinitely many servers have no utilisation."""
        use = np.minimum(found.starts / rate / self.servers, 1)
        return {
            "throughput": found.starts,
            "utilisation": np.where(np.isinf(self.servers), np.nan, use),
        }
