"""The stations as agents, and how they start and step."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.adjustments.adaptive_gain import AdaptiveGain
from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.adjustments.reach import Reach
from prodform.agents.packing import EachAgent
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.kinds.queueing import formulas
from prodform.kinds.queueing.gain import OpenStationGain
from prodform.kinds.queueing.network import Stations
from prodform.objectives.kind import ObjectiveKind
from prodform.problem.tuning import Tuning


@dataclass(frozen=True)
class StationTraits(Traits):
    """The traits of a station, whose r is the logarithm of its mean service time."""

    servers: EachAgent[Floats | float] = 1.0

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


def traits_of(stations: Stations) -> StationTraits:
    """Return what each station knows: its servers, and the number of all customers."""
    hint = "a mean number is above 0"
    if stations.customers:
        hint += f", and below the {stations.customers:,} customers"
    return StationTraits(
        most=stations.customers or np.inf,
        averaged=("starts",),  # which is its throughput
        bounds=(-30.0, 30.0),
        target_hint=hint,
        servers=stations.servers,
    )


class StationTuning(Tuning):
    """Starts from the rates as given, and with larger gains than usual."""

    def __init__(self, stations: Stations) -> None:
        self._stations = stations
        self.is_scale_free = bool(stations.customers)

    def natural_r(self, objective: ObjectiveKind, traits: Traits) -> Floats:
        """Start at the rates as given."""
        return -np.log(self._stations.rates)

    def adjustments(self, usual: list[Adjustment]) -> list[Adjustment]:
        """Return larger gains, since a station's guess at its variance may be far too large."""
        if self._stations.customers:
            return [*usual, AdaptiveGain(), Reach()]
        return [OpenStationGain(self._stations.servers), Reach()]
