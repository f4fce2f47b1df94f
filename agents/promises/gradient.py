"""The promise that each agent's own gradient is small."""

import numpy as np

from prodform.agents.domains.domain import max_over_routes
from prodform.agents.promises.evidence import Evidence, UnseenEvents, bounds_reached
from prodform.agents.promises.promise import Exact, Promise
from prodform.base.arrays import Flags, Floats
from prodform.messages.reading import Reading

_LARGEST_ERROR = 100.0  # for display; a flat gradient puts no limit on the distance from its root


class GradientPromise(Promise):
    """The gradient is within the tolerance of its scale, or it presses r against a bound.

    Without a target, the aim is the best r within the bounds.
    """

    name = "gradient"

    def is_surely_kept(self, evidence: Evidence, allowed: Floats, seen: Reading) -> Flags:
        """Return the agents whose gradient is surely small, or surely presses on a bound."""
        margin = self.margin(evidence, evidence.means, seen)
        small = np.abs(evidence.gradient) + margin <= allowed
        return small | evidence.presses_on_bound(margin)

    def unseen_gradient(self, evidence: Evidence, unseen: UnseenEvents, seen: Reading) -> Floats:
        """Try the objective on readings that have those events added, since it may be anything."""
        nudged = [seen._replace(occupancy=seen.occupancy + unseen.occupancy)]
        if seen.blocking is not None:  # towards the middle, so that it stays a probability
            nudge = np.minimum(unseen.blocking, 0.5) * np.where(seen.blocking < 0.5, 1, -1)
            nudged.append(seen._replace(blocking=seen.blocking + nudge))
        if seen.overview is not None:  # towards the uniform law
            law, r = seen.overview
            law = law + min(unseen.share_of_time, 1) * (1 / len(law) - law)
            nudged.append(seen._replace(overview=(law, r)))
        as_seen = evidence.objective.gradient(seen, evidence.r)
        changes = [evidence.objective.gradient(other, evidence.r) - as_seen for other in nudged]
        return np.asarray(np.nan_to_num(sum(map(np.abs, changes))))

    def error(self, evidence: Evidence, scale: Floats) -> Floats:
        """Return the relative error, which is 0 for an agent that presses on a bound."""
        error = np.clip(self._unbounded_error(evidence, scale), -_LARGEST_ERROR, _LARGEST_ERROR)
        return np.where(evidence.presses_on_bound(0), 0, error)

    def _unbounded_error(self, evidence: Evidence, scale: Floats) -> Floats:
        return evidence.gradient / scale

    def is_broken(self, exact: Exact) -> Flags:
        """Return the agents whose true gradient is too large, and presses on no bound."""
        at_low, at_high = bounds_reached(exact.r, exact.objective, exact.domain)
        gradient = exact.objective.gradient(exact.reading, exact.r)
        return super().is_broken(exact) & ~max_over_routes(np.where(gradient > 0, at_low, at_high))

    def exact_error(self, exact: Exact) -> None:
        """Return nothing, since a calculation ends only where the gradient is 0."""
        return None
