"""A steadier estimate of occupancy, from the time for which an agent was blocked."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.estimators.estimator import Estimator
from prodform.agents.packing import EachAgent
from prodform.base.arrays import Flags, Floats
from prodform.messages.reading import Reading


@dataclass(frozen=True)
class Sensing(Estimator):
    """Infers the occupancy from the agent's own load ρ = e^r and its time unblocked.

    While it is unblocked, a link is active for ρ / (1 + ρ) of the time, and a class carries ρ.
    """

    name = "sensing"
    holding: EachAgent[Floats]  # the declared mean holding time
    exclusive: bool  # the agent is a link, which cannot start while it is active
    trusts_holding: bool  # the declared mean holding time is sure to be the true one
    channels: int = 1

    def _load_and_damping(self, r: Floats) -> tuple[Floats, Floats | float]:
        load: Floats = np.exp(r) * self.channels
        return load, 1 + load if self.exclusive else 1.0

    def estimate(self, reading: Reading, r: Floats, tuning: Flags) -> Reading:
        """Return the reading with the inferred occupancy, for the agents that tune."""
        assert reading.blocking is not None and reading.starts is not None
        load, damping = self._load_and_damping(r)
        unblocked = 1 - reading.blocking
        if self.trusts_holding:
            sensed = unblocked * load / damping
        else:
            # A control variate: starts minus expected starts has mean zero whatever the holding
            # times are. Subtracting it removes the noise of arrivals, and adds no bias.
            could_start = unblocked - reading.occupancy if self.exclusive else unblocked
            surplus = reading.starts * self.holding - load * could_start
            sensed = reading.occupancy - surplus / damping
        return reading._replace(occupancy=np.where(tuning, sensed, reading.occupancy))

    def sensitivity(self, occupancy: Floats, blocking: Floats, r: Floats, tuning: Flags) -> Floats:
        """Return the effect of the blocking alone, where the estimate rests on nothing else."""
        if not self.trusts_holding:
            return occupancy
        load, damping = self._load_and_damping(r)
        return np.where(tuning, blocking * load / damping, occupancy)
