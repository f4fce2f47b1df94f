"""What agents may conclude from their own measurements: their vote, and their findings."""

from typing import NamedTuple

import numpy as np

from prodform.agents.batch_means import BatchMeans
from prodform.agents.brief import Brief, Goal, allowance
from prodform.agents.running_mean import RunningMean
from prodform.agents.split import miss, worst
from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats
from prodform.messages.epoch import Question
from prodform.messages.reading import Reading

_GRADIENT, _OCCUPANCY, _BLOCKING = range(3)  # rows of the means; the last where it is measured
Z95 = 1.96  # standard errors in a 95% half-width
_FEWEST_PROBES = 8  # at one end, for a variance to go by
_ON_BOUND = 1e-3  # of a step's reach; an average of r this near a bound is on it
_LARGEST_GUESS = 100.0  # at a relative distance from a root; a flat gradient gives no limit


class Findings(NamedTuple):
    """What the agents report at the end. nan stands for unknown or not applicable.

    Where agents split their load, r and the two fields of blocking have a row per route.
    """

    r: Floats
    target: Floats
    occupancy: Floats
    ci95: Floats
    blocking: Floats
    blocking_ci95: Floats
    starts: Floats
    at_bound: Flags
    error: Floats
    outside: Flags  # the error is beyond the tolerance
    unmixed: Flags  # there are signs that it did not see the whole law

    def without_intervals(self, which: Flags | bool) -> "Findings":
        ci95, other = (np.where(which, np.nan, own) for own in (self.ci95, self.blocking_ci95))
        return self._replace(ci95=ci95, blocking_ci95=other)


def rows_of(gradient: Floats, seen: Reading, traits: Traits) -> Floats:
    """What agents average."""
    rows = gradient, seen.occupancy, seen.starts if traits.serves else seen.blocking
    return np.array(np.broadcast_arrays(*(row for row in rows if row is not None)))


def reading_in(rows: Floats, traits: Traits) -> Reading:
    third = rows[_BLOCKING] if len(rows) > _BLOCKING else None
    return Reading(rows[_OCCUPANCY], *((None, third) if traits.serves else (third, None)))


class Judge:
    """One look at the evidence about r: the means measured there, and any probes around it."""

    def __init__(
        self, brief: Brief, goal: Goal, r: Floats, question: Question,
        means: RunningMean | BatchMeans, probes: list[BatchMeans], slope: Floats | None,
    ) -> None:  # fmt: skip
        self._brief, self._r, self._question = brief, r, question
        self._meter, self._probes = means, probes
        _, self._objective, self._on = goal
        mean = means.mean
        self._gradient: Floats = mean[_GRADIENT]
        self._usual = reading_in(mean, brief.traits)
        self.scale = self._objective.scale(self._usual, r) if slope is None else slope
        if brief.probes:  # then both tolerances are distances in r
            self._allowed = self.scale * np.maximum(
                question.tolerance, question.absolute / (1 if brief.traits.logarithmic else r)
            )
        else:
            self._allowed, self.scale = allowance(self._objective, self.scale, r, question)

    @property
    def error(self) -> Floats:
        """Relative. Without a target, the aim is the best r within the bounds."""
        error = miss(self._gradient) / self.scale
        if self._brief.promise in ("target", "routes"):
            return error
        if len(self._probes) == 2:  # the secant is a better guess than a slope from tuning
            (below, above), (low, high) = (end.mean[0] for end in self._probes), self._ends()
            root = low - below * (high - low) / np.maximum(above - below, 1e-100)
            root = np.clip(root, self._brief.low, self._brief.high)
            secant = (
                np.expm1(self._r - root) if self._brief.traits.logarithmic else self._r / root - 1
            )
            error = np.where((above > below) & self._on, secant, error)
        return np.where(self._pressing(0), 0, np.clip(error, -_LARGEST_GUESS, _LARGEST_GUESS))

    def within_tolerance(self, seen: Reading) -> Flags:
        z, frozen = self._question.margin, isinstance(self._meter, BatchMeans)
        margin = self._margin(self._meter, _GRADIENT, z, seen)
        if self._brief.promise == "routes":  # what is allowed rests on a measurement too
            return ~worst(margin * (1 + self._question.tolerance) - self._gradient > self._allowed)
        settled = np.abs(self._gradient) + margin <= self._allowed
        # A bound is as far as tuning can get. Whether it is far enough shows at frozen rates.
        if not frozen or self._brief.promise != "target":
            settled |= self._pressing(margin)
        return settled

    def _ends(self) -> tuple[Floats, Floats]:
        return self._brief.ends(self._r, self._question)

    def points_inwards(self, seen: Reading) -> tuple[Flags, Flags]:
        """At each end of the tolerance: the gradient surely does, or a bound is there."""
        low, high = self._ends()
        falls, rises = low == self._brief.low, high == self._brief.high
        if sum(end.count >= _FEWEST_PROBES for end in self._probes) == 2:
            z, (lower, upper) = self._question.margin, self._probes
            return (
                falls | (lower.mean[0] + self._margin(lower, 0, z, seen) < 0),
                rises | (upper.mean[0] - self._margin(upper, 0, z, seen) > 0),
            )
        return falls & rises, falls & rises

    def _unseen(self, z: float, time: float) -> tuple[Floats, Floats]:
        """What z² more events would add to the occupancy and to the blocking.

        So many may have been missed by chance, as in Wilson's interval. A variance knows nothing of
        them, and is 0 where nothing was seen.
        """
        brief = self._brief
        share = z * z * brief.spell / time * (self._on | brief.fixed)
        blocking = share / np.sqrt(1 + np.abs(self._usual.occupancy))  # a crowd turns over sooner
        occupancy = share * brief.traits.jump
        if brief.sensing and brief.sensing.trusts_holding:
            rate = np.exp(self._r) * brief.sensing.channels
            sensed = blocking * rate / (1 + rate * brief.sensing.exclusive)
            occupancy = np.where(self._on, sensed, occupancy)
        return occupancy, blocking

    def _margin(self, means: RunningMean | BatchMeans, row: int, z: float, seen: Reading) -> Floats:
        """How far the true gradient may be from this row's mean."""
        occupancy, blocking = self._unseen(z, means.time)
        unseen = occupancy
        if self._brief.promise == "routes":
            unseen = blocking * (1 - self._r)
        elif self._brief.promise != "target":
            others = [seen._replace(occupancy=seen.occupancy + occupancy)]
            if seen.blocking is not None:  # towards the middle, to stay a probability
                nudge = np.minimum(blocking, 0.5) * np.where(seen.blocking < 0.5, 1, -1)
                others.append(seen._replace(blocking=seen.blocking + nudge))
            if seen.overview is not None:
                (law, r), share = seen.overview, min(z * z * self._brief.spell / means.time, 1)
                others.append(seen._replace(overview=(law + share * (1 / len(law) - law), r)))
            usual, *changed = (self._objective.gradient(x, self._r) for x in (seen, *others))
            unseen = np.nan_to_num(sum(np.abs(gradient - usual) for gradient in changed))
        margin: Floats = np.sqrt(means.half_width(z, row) ** 2 + np.minimum(unseen, 1e100) ** 2)
        return margin

    def _bounds_reached(self) -> tuple[Flags, Flags]:
        slack = _ON_BOUND * self._objective.reach(self._r)
        return self._r <= self._brief.low + slack, self._r >= self._brief.high - slack

    def _pressing(self, margin: Floats | float, on: tuple[Flags, Flags] | None = None) -> Flags:
        """On a bound, and surely wanting to go beyond it."""
        at_low, at_high = on or self._bounds_reached()
        return (at_low & (self._gradient > margin)) | (at_high & (self._gradient < -margin))

    def findings(self, latest_r: Floats) -> Findings:
        brief, means, usual, error = self._brief, self._meter, self._usual, self.error
        unknown, target = np.full(len(brief.ids), np.nan), self._objective.target(self._r)
        # The latest r may be held by a bound though its average is not there yet.
        stopped_short = self._pressing(
            means.half_width(3, _GRADIENT), (latest_r == brief.low, latest_r == brief.high)
        )
        at_bound = worst(np.logical_or(*self._bounds_reached()) | stopped_short)
        width = means.interval if isinstance(means, BatchMeans) else means.half_width
        unseen, blocks = self._unseen(Z95, means.time), usual.blocking is not None
        ci95 = np.hypot(width(Z95, _OCCUPANCY), unseen[0])
        return Findings(
            r=self._r,
            target=unknown if target is None else np.where(self._on, target, np.nan),
            occupancy=worst(usual.occupancy),
            ci95=worst(np.where(self._on | brief.fixed | (usual.occupancy > 0), ci95, 0)),
            blocking=unknown if usual.blocking is None else usual.blocking,
            blocking_ci95=np.hypot(width(Z95, _BLOCKING), unseen[1]) if blocks else unknown,
            starts=unknown if usual.starts is None else usual.starts,
            at_bound=at_bound & brief.is_bounded,
            error=worst(error),
            outside=worst(np.abs(error) > self._allowed / self.scale),
            unmixed=np.zeros(len(unknown), bool),
        )
