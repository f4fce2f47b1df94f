"""What agents report at the end of a run."""

from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from prodform.agents.domains.domain import max_over_routes
from prodform.agents.promises.evidence import Evidence
from prodform.agents.promises.promise import Promise
from prodform.agents.statistics.rows import GRADIENT, OCCUPANCY
from prodform.base.arrays import Flags, Floats, Ints

Z95 = 1.96  # standard errors in a 95% half-width
_SURELY = 3  # standard errors, by the usual three-sigma rule


class Mixing(IntEnum):
    """How far an agent's averages can be believed, from best to worst."""

    MIXED = 0
    SLOW = 1  # its copies remembered enough for a trace of their start to be in its mean
    DOUBTFUL = 2  # its noise cannot be told from its readings, so its means get no interval
    UNMIXED = 3  # there are signs that it did not see the network's whole law

    def where(self, agents: Flags) -> Ints:
        """Return this grade for these agents, and the best for the others."""
        return np.where(agents, np.int8(self), np.int8(Mixing.MIXED))


class Measured(NamedTuple):
    """The mean of one of a medium's named measurements, and its 95% half-width."""

    mean: Floats
    ci95: Floats


class Findings(NamedTuple):
    """Each agent's rate, and what it measured there. nan stands for unknown or not applicable.

    Where agents split their load, r and the two fields of blocking have a row per route.
    """

    r: Floats
    target: Floats
    occupancy: Floats
    ci95: Floats
    blocking: Floats
    blocking_ci95: Floats
    starts: Floats
    measurements: Mapping[str, Measured]
    at_bound: Flags
    error: Floats  # relative
    outside: Flags  # the error is beyond the tolerance
    mixing: Ints  # a `Mixing`

    @property
    def unmixed(self) -> Flags:
        """The agents that have the worst grade of mixing."""
        return np.asarray(self.mixing == Mixing.UNMIXED)

    def without_intervals(self, agents: Flags | bool) -> "Findings":
        """Return the findings with the intervals of these agents unknown."""
        return self._with_intervals(lambda widths: np.where(agents, np.nan, widths))

    def with_wider_intervals(self, factor: float) -> "Findings":
        """Return the findings with all intervals so many times as wide."""
        return self._with_intervals(lambda widths: factor * widths)

    def _with_intervals(self, change: Callable[[Floats], Floats]) -> "Findings":
        return self._replace(
            ci95=change(self.ci95),
            blocking_ci95=change(self.blocking_ci95),
            measurements={
                name: Measured(mean, change(ci95))
                for name, (mean, ci95) in self.measurements.items()
            },
        )


def findings_from(evidence: Evidence, promise: Promise, latest_r: Floats) -> Findings:
    """Return what this evidence says, on the assumption that the network mixed."""
    means, rows, usual = evidence.means, evidence.rows, evidence.usual
    unknown = np.full(len(evidence.tuning), np.nan)
    tolerance = promise.tolerance(evidence)
    error = promise.error(evidence, tolerance.scale)
    target = evidence.objective.target(evidence.r)

    unseen = evidence.unseen_events(Z95, means.time)
    ci95 = np.hypot(means.interval(Z95, OCCUPANCY), unseen.occupancy)
    could_be_active = evidence.tuning | evidence.fixed | (usual.occupancy > 0)
    blocking_ci95 = unknown
    if usual.blocking is not None:
        blocking_ci95 = np.hypot(means.interval(Z95, rows.index("blocking")), unseen.blocking)

    return Findings(
        r=evidence.r,
        target=unknown if target is None else np.where(evidence.tuning, target, np.nan),
        occupancy=max_over_routes(usual.occupancy),
        ci95=max_over_routes(np.where(could_be_active, ci95, 0)),
        blocking=unknown if usual.blocking is None else usual.blocking,
        blocking_ci95=blocking_ci95,
        starts=unknown if usual.starts is None else usual.starts,
        measurements={
            name: Measured(
                max_over_routes(mean), max_over_routes(means.interval(Z95, rows.index(name)))
            )
            for name, mean in usual.measurements.items()
        },
        at_bound=_held_back(evidence, latest_r),
        error=max_over_routes(error),
        outside=max_over_routes(np.abs(error) > tolerance.allowed / tolerance.scale),
        mixing=np.full(len(unknown), Mixing.MIXED),
    )


def _held_back(evidence: Evidence, latest_r: Floats) -> Flags:
    """A bound may hold the latest r although the average of r has not got there yet."""
    domain = evidence.domain
    at_low, at_high = evidence.bounds_reached()
    noise = evidence.means.half_width(_SURELY, GRADIENT)
    stopped = evidence.presses(latest_r == domain.low, latest_r == domain.high, noise)
    return domain.held_back(at_low | at_high | stopped) & ~evidence.fixed
