"""The promise that a class blocks within the tolerance of its best route."""

import numpy as np

from prodform.agents.domains.domain import max_over_routes
from prodform.agents.promises.evidence import Evidence, UnseenEvents
from prodform.agents.promises.promise import Promise
from prodform.base.arrays import Flags, Floats
from prodform.messages.reading import Reading


class RoutesPromise(Promise):
    """A route's gradient is its blocking − that of its class, so none may be far below 0."""

    name = "routes"

    def is_surely_kept(self, evidence: Evidence, allowed: Floats, seen: Reading) -> Flags:
        """Return the classes that surely have no much better route."""
        # What is allowed is a share of a measured blocking, so it has a margin too.
        margin = self.margin(evidence, evidence.means, seen) * (1 + evidence.question.tolerance)
        return ~max_over_routes(margin - evidence.gradient > allowed)

    def unseen_gradient(self, evidence: Evidence, unseen: UnseenEvents, seen: Reading) -> Floats:
        """Return the change in a route's blocking, less what that changes in its class's."""
        return unseen.blocking * (1 - evidence.r)

    def miss(self, gradient: Floats) -> Floats:
        """Return by how much a route is better than its class. A worse one is no error."""
        return np.maximum(-gradient, 0)
