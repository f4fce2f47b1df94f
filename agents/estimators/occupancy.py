"""The paper's estimate of occupancy."""

from prodform.agents.estimators.estimator import Estimator
from prodform.base.arrays import Flags, Floats
from prodform.messages.reading import Reading


class Occupancy(Estimator):
    """Takes the time average of the agent's own activity as it is."""

    name = "occupancy"

    def estimate(self, reading: Reading, r: Floats, tuning: Flags) -> Reading:
        """Return the reading unchanged."""
        return reading
