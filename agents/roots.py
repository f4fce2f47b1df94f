"""Finding the root of a gradient whose slope nobody knows, and proving it by a change of sign."""

from dataclasses import dataclass

import numpy as np

from prodform.agents.batch_means import BatchMeans
from prodform.base.arrays import Flags, Floats, Ints, scrambled
from prodform.base.state import State, inner, nested, restored, state_of

_WIDEST_DITHER, _NARROWEST_DITHER = 0.25, 1e-4
_ENDS = "lower", "upper"


def sides(agents: Ints, turn: int) -> Floats:
    """+1 or −1 for each agent, reversed in every second turn.

    Agents' signs are unrelated, so that what the others do to an agent averages out.
    """
    bits = scrambled((agents.astype(np.uint64) << np.uint64(32)) + np.uint64(turn // 2 + 1))
    return np.where((bits >> np.uint64(63)) == turn % 2, 1.0, -1.0)


@dataclass
class Dither:
    """Learns a gradient's slope from small moves to either side, as Kiefer and Wolfowitz do.

    Moves and slopes are in the logarithm of the rate.
    """

    covariance: Floats  # of the changes in offset and in gradient
    variance: Floats  # of the changes in offset
    size: Floats  # the usual |gradient| of one period
    last_offset: Floats
    last_gradient: Floats
    turn: int = 0
    widest: float = _WIDEST_DITHER

    @classmethod
    def begin(cls, agents: int) -> "Dither":
        return cls(*np.zeros((5, agents)))

    @property
    def slope(self) -> Floats:
        return np.maximum(self.covariance / np.maximum(self.variance, 1e-100), 1e-100)

    @property
    def gain(self) -> Floats:
        """While the slope is unknown or small, a usual gradient moves r by one step."""
        return 1 / np.maximum(self.slope, self.size)

    def offset(self, agents: Ints) -> Floats:
        """As far as one period's noise would move the root, which adds little to that noise."""
        width = np.clip(self.size / self.slope, _NARROWEST_DITHER, self.widest)
        return sides(agents, self.turn) * width

    def narrow_to(self, tolerance: float) -> None:
        """Where readings have little noise, the moves' own effects would keep them wide."""
        self.widest = max(min(tolerance, self.widest), _NARROWEST_DITHER)

    def learn(self, offset: Floats, gradient: Floats, weight: float) -> Floats:
        """Take in a gradient seen at this offset. Returns it with the offset's effect removed."""
        most = 2 * self.size  # the slope may be a wild guess
        centred = gradient - np.clip(self.slope * offset, -most, most)
        move = (offset - self.last_offset) * (weight < 1)
        self.covariance += weight * (move * (gradient - self.last_gradient) - self.covariance)
        self.variance += weight * (move * move - self.variance)
        self.size += weight * (np.abs(centred) - self.size)
        self.last_offset, self.last_gradient = offset, gradient
        self.turn += 1
        return centred


class Probes:
    """The gradient at the lower and at the upper end of the tolerance.

    Agents that affect each other probe in pairs of opposite signs. One that is alone can spend all
    its time at the end that is still in doubt.
    """

    def __init__(self, agents: Ints, alone: bool, state: State) -> None:
        self._agents, self._alone = agents, alone
        self.ends = [restored(BatchMeans, inner(end, state)) for end in _ENDS]
        self._turn = int(state.get("turn", 0))
        self._last: Floats = state.get("last", np.zeros(len(agents)))
        self.at_upper: Flags = state.get("at_upper", sides(agents, 0) > 0)  # in the next probe

    def add(self, gradient: Floats, period: float) -> None:
        if self._alone:
            self._add(int(self.at_upper[0]), gradient, period)
        elif self._turn % 2:
            self._add(0, np.where(self.at_upper, self._last, gradient), period)
            self._add(1, np.where(self.at_upper, gradient, self._last), period)
        self._last, self._turn = gradient, self._turn + 1
        self.at_upper = sides(self._agents, self._turn) > 0

    def _add(self, end: int, gradient: Floats, period: float) -> None:
        batches = self.ends[end] = self.ends[end] or BatchMeans.begin(gradient[None])
        batches.add(gradient[None], period, leg=0)

    def aim(self, lower_is_sure: Flags, upper_is_sure: Flags) -> None:
        if self._alone and lower_is_sure != upper_is_sure:
            self.at_upper = lower_is_sure

    def state(self) -> State:
        state = {"turn": np.array(self._turn), "last": self._last, "at_upper": self.at_upper}
        for name, batches in zip(_ENDS, self.ends, strict=True):
            state |= nested(name, state_of(batches))
        return state
