"""What a Wi-Fi plan promises: each link's goal, and not only on average over hours."""

import numpy as np

from prodform.agents.promises.evidence import Evidence
from prodform.agents.promises.floor import FloorPromise
from prodform.agents.promises.target import TargetPromise
from prodform.agents.statistics.rows import OCCUPANCY
from prodform.base.arrays import Flags, Floats
from prodform.messages.reading import Reading

# Of the tolerance. With more noise than this, agents often settle on a rung next to their best.
# It was chosen on `python -m benchmarks wifi`.
_MOST_NOISE = 0.3
# Seconds. A link whose airtime is correlated for longer than this is starved for a second or more
# at a time, and what it gets in a minute varies by over a tenth. Such a plan *locks*.
_LONGEST_MEMORY = 0.25


class PlanPromise(TargetPromise):
    """Rounding uses up much of the tolerance, so tuning goes on until little noise is left."""

    def is_surely_kept(self, evidence: Evidence, allowed: Floats, seen: Reading) -> Flags:
        """Return the links that are surely within the tolerance, and do not lock."""
        kept = super().is_surely_kept(evidence, allowed, seen)
        if evidence.frozen:
            return kept & ~self.locks(evidence)
        return kept & self._is_steady(
            evidence, allowed, self.margin(evidence, evidence.means, seen)
        )

    def _is_steady(self, evidence: Evidence, allowed: Floats, margin: Floats) -> Flags:
        return margin <= _MOST_NOISE * allowed

    def locks(self, evidence: Evidence) -> Flags:
        """Compare each link's correlation time, σ² / (2 θ (1 − θ)), with the longest allowed."""
        airtime = np.clip(evidence.usual.occupancy, 0, 1)
        most = 2 * airtime * (1 - airtime) * _LONGEST_MEMORY
        return evidence.tuning & (evidence.means.variance(OCCUPANCY) > most)


class FloorsPromise(PlanPromise, FloorPromise):
    """A plan's promise, where more than the goal is no error."""

    def _is_steady(self, evidence: Evidence, allowed: Floats, margin: Floats) -> Flags:
        return super()._is_steady(evidence, allowed, margin) | (evidence.gradient > margin)
