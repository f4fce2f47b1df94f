"""Showing that a root is near, by the sign of the gradient at each end of the tolerance."""

from typing import Protocol

import numpy as np

from prodform.agents.domains.domain import Domain
from prodform.agents.promises.evidence import Evidence, Means
from prodform.agents.signs import alternating_signs
from prodform.agents.statistics.batch_means import BatchMeans
from prodform.agents.statistics.rows import GRADIENT
from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.state import State, inner, nested, restored, state_of
from prodform.messages.epoch import Question
from prodform.messages.reading import Reading

_FEWEST_PROBES = 8  # at one end; with fewer, Student's t makes any margin uselessly wide
_ENDS = "lower", "upper"


class ProbingPromise(Protocol):
    """What probes need of their promise. `RootPromise` describes each member."""

    @property
    def alone(self) -> bool: ...

    def ends(self, r: Floats, question: Question, domain: Domain) -> tuple[Floats, Floats]: ...

    def margin(self, evidence: Evidence, means: Means, seen: Reading) -> Floats: ...


class Probes:
    """The gradients that were measured at the lower and at the upper end of the tolerance.

    Agents that affect each other probe in pairs of periods, one at each end, in unrelated orders.
    An agent that is alone can spend all its time at the end that is still in doubt.
    """

    def __init__(self, promise: ProbingPromise, ids: Ints, saved: State) -> None:
        self._promise, self._ids = promise, ids
        self._batches = {end: restored(BatchMeans, inner(end, saved)) for end in _ENDS}
        self._turn = int(saved.get("turn", 0))
        self._last_gradient: Floats = saved.get("last", np.zeros(len(ids)))
        self._next_is_upper: Flags = saved.get("at_upper", alternating_signs(ids, 0) > 0)

    def next_r(self, r: Floats, question: Question, domain: Domain) -> Floats:
        """Return the end of the tolerance around r that each agent tries next."""
        lower, upper = self._promise.ends(r, question, domain)
        return np.where(self._next_is_upper, upper, lower)

    def add(self, gradient: Floats, period: float) -> None:
        """Take in the gradient that was measured at `next_r`."""
        was_upper = self._next_is_upper
        if self._promise.alone:
            self._add_to("upper" if was_upper[0] else "lower", gradient, period)
        elif self._turn % 2:  # a pair is complete
            self._add_to("lower", np.where(was_upper, self._last_gradient, gradient), period)
            self._add_to("upper", np.where(was_upper, gradient, self._last_gradient), period)
        self._last_gradient = gradient
        self._turn += 1
        self._next_is_upper = alternating_signs(self._ids, self._turn) > 0

    def _add_to(self, end: str, gradient: Floats, period: float) -> None:
        batches = self._batches[end] or BatchMeans.begin(gradient[None])
        batches.add(gradient[None], period, leg=0)
        self._batches[end] = batches

    def measured_ends(self) -> list[BatchMeans]:
        """Return the measurements so far, the lower end's first."""
        return [batches for batches in self._batches.values() if batches]

    def point_inwards(self, evidence: Evidence, seen: Reading) -> tuple[Flags, Flags]:
        """Return the agents whose gradient surely points inwards: at the lower end, and the upper.

        An end that lies on a bound needs no probe.
        """
        promise, domain = self._promise, evidence.domain
        lower, upper = promise.ends(evidence.r, evidence.question, domain)
        lower_is_sure = lower == domain.low
        upper_is_sure = upper == domain.high
        ready = [end for end in evidence.probed if end.count >= _FEWEST_PROBES]
        if len(ready) < len(_ENDS):
            pinned = lower_is_sure & upper_is_sure
            return pinned, pinned
        at_lower, at_upper = ready
        lower_is_sure |= at_lower.mean[GRADIENT] + promise.margin(evidence, at_lower, seen) < 0
        upper_is_sure |= at_upper.mean[GRADIENT] - promise.margin(evidence, at_upper, seen) > 0
        return lower_is_sure, upper_is_sure

    def turn_to_doubt(self, lower_is_sure: Flags, upper_is_sure: Flags) -> None:
        """Let an agent that is alone, and sure of just one end, probe the other next."""
        if self._promise.alone and lower_is_sure != upper_is_sure:
            self._next_is_upper = lower_is_sure

    def state(self) -> State:
        """Return the probes so far, under the names that checkpoints use."""
        state = {
            "turn": np.array(self._turn),
            "last": self._last_gradient,
            "at_upper": self._next_is_upper,
        }
        for end, batches in self._batches.items():
            state |= nested(end, state_of(batches))
        return state
