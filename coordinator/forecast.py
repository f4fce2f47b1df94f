"""Guesses at the network time that a run still needs. They are only shown, and steer nothing."""

import math
from collections.abc import Callable, Sequence

_NOISE_BOUND = 2.0  # the growth of the time from rung to rung, where errors fall as 1/√time
_LEAST_GROWTH = 1.1
_OVERDUE = 0.25  # of the time so far; a rung that is late is not about to come
_SAMPLES = 64


def tuning_left(spent: float, reached_at: Sequence[float], rungs_left: float) -> float:
    """Return the time to go down so many more rungs, given when the earlier ones were reached.

    The first rungs come quickly, while r is on its way, and the last ones as noise allows. So the
    growth is taken to lie between what it has lately been and that bound.
    """
    growth = _NOISE_BOUND
    if len(reached_at) > 2:
        lately = math.sqrt(reached_at[-1] / reached_at[-3])
        growth = math.sqrt(min(max(lately, _LEAST_GROWTH), growth) * growth)
    return float(max(reached_at[-1] * growth**rungs_left - spent, _OVERDUE * spent))


def periods_ahead(period: Callable[[int], float], done: int, more: int) -> float:
    """Return about the sum of so many more periods."""
    count = min(more, _SAMPLES)
    samples = (period(done + math.ceil((i + 0.5) * more / count)) for i in range(count))
    return sum(samples) * more / max(count, 1)
