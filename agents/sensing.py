"""A steadier estimate of occupancy, from the time for which an agent was blocked."""

from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Floats
from prodform.messages.reading import Reading


class Sensing(NamedTuple):
    """Which estimate suits these agents."""

    exclusive: bool  # a link, which cannot start while it is active
    trusts_holding: bool  # the declared mean holding time is sure to be the true one
    channels: int = 1


def sensed_occupancy(seen: Reading, r: Floats, holding: Floats, sensing: Sensing) -> Floats:
    assert seen.blocking is not None and seen.starts is not None
    rho: Floats = np.exp(r) * sensing.channels
    unblocked = 1 - seen.blocking
    damping = 1 + rho * sensing.exclusive
    if sensing.trusts_holding:
        return unblocked * rho / damping
    # Starts minus expected starts has mean zero whatever the holding times are. Subtracting it
    # removes the noise of arrivals from the plain measurement, and adds no bias.
    could_start = unblocked - seen.occupancy * sensing.exclusive
    return seen.occupancy - (seen.starts * holding - rho * could_start) / damping
