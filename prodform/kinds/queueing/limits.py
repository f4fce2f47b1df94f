"""The rates at which a queueing network is unstable, and the targets that it cannot meet."""

from dataclasses import dataclass

import numpy as np

from prodform.base.arrays import Flags, Floats
from prodform.errors import listing
from prodform.exact.feasibility import Feasibility
from prodform.kinds.queueing.network import Stations
from prodform.medium.protocol import Conditions
from prodform.problem.limits import Limits
from prodform.problem.population import Aims

_ROUNDING = 1e-9  # in a sum of targets


@dataclass(frozen=True)
class StationLimits(Limits):
    """An open network limits the rates, and a closed one the targets."""

    stations: Stations

    def instability(self, r: Floats, among: Flags | None = None) -> Feasibility | None:
        """Name the stations of an open network that get more customers than they can serve."""
        stations = self.stations
        use = stations.visits * np.exp(np.minimum(r, 100)) / stations.servers
        over = np.flatnonzero((use >= 1 - 1e-12) & (True if among is None else among))
        if stations.customers or not len(over):
            return None
        names, worst = [stations.names[i] for i in over], over[np.argmax(use[over])]
        reason = (
            f"the network is unstable at {listing(names)}: {stations.names[worst]} gets "
            f"{stations.visits[worst]:.4g} customers per unit of time, and serves at most "
            f"{stations.visits[worst] / use[worst]:.4g}; raise its rate, or add servers"
        )
        return Feasibility(False, reason, names)

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Test whether the targets of a closed network add up to its customers."""
        stations = self.stations
        total, everyone = float(aims.targets.sum()), f"the {stations.customers:,} customers"
        if not stations.customers:
            return Feasibility(True, "in an open network a station can have any mean number")
        factor, names = (
            stations.customers / total,
            [stations.names[i] for i in np.flatnonzero(~aims.fixed)],
        )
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
