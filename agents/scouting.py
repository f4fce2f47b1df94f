"""An agent's test of a scout: a short run at frozen rates from one more starting state."""

from statistics import NormalDist

import numpy as np

from prodform.agents.domains.domain import max_over_routes
from prodform.agents.promises.evidence import Evidence
from prodform.agents.statistics.rows import OCCUPANCY
from prodform.base.arrays import Flags
from prodform.messages.reading import Reading


def strays(evidence: Evidence, seen: Reading, period: float) -> Flags:
    """Return the agents whose reading of a scout is further from their mean than chance explains.

    The network must then have stayed in another phase since the scout began.
    """
    z = -NormalDist().inv_cdf(evidence.question.false_alarm / 2)
    means = evidence.means
    # The mean has its error, and so has a reading that is so much shorter.
    noise = means.half_width(z, OCCUPANCY) * np.sqrt(1 + means.time / period)
    unseen = evidence.unseen_events(z, min(period, means.time)).occupancy
    rounding = 1e-9 * np.abs(seen.occupancy)
    far: Flags = np.abs(seen.occupancy - evidence.usual.occupancy) > noise + unseen + rounding
    return max_over_routes(far)
