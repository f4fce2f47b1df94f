"""How long agents took to recover from each change."""

from itertools import pairwise

import numpy as np

from prodform.base.arrays import Floats
from prodform.presenting.summary import Settling

_FEWEST_EPOCHS = 8


def _back_within(averaged: Floats, tolerance: float) -> int | None:
    """The epoch from which the worst averaged error stays within the tolerance."""
    last_outside = int(np.flatnonzero(averaged > tolerance).max(initial=-1))
    return last_outside + 1 if last_outside + 1 < len(averaged) else None


def _back_to_noise(errors: Floats, averaged: Floats) -> int | None:
    """The first of three epochs running whose worst error is at the level of the later half's.

    That level is noise only if averaging shrinks it. Otherwise the agents never got back.
    """
    late = errors[len(errors) // 2 :]
    calm = np.convolve(errors <= np.quantile(late, 0.75), np.ones(3), "valid") == 3
    return int(np.argmax(calm)) if calm.any() and averaged[-1] < 0.6 * np.median(late) else None


def settling_times(
    history: dict[str, Floats], changes: list[float], tolerance: float
) -> list[Settling]:
    """Return how long the agents took to get back within the tolerance after each change."""
    found: list[Settling] = []
    for at, until in pairwise([*changes, np.inf]):
        rows = (history["time"] > at) & (history["time"] <= until) & (history["frozen"] == 0)
        starts = (history["time"] - history["period"])[rows]
        errors, averaged = history["worst_error"][rows], history["worst_average_error"][rows]
        epoch = None
        if len(starts) >= _FEWEST_EPOCHS:
            epoch = (
                _back_within(averaged, tolerance) if tolerance else _back_to_noise(errors, averaged)
            )
        took = None if epoch is None else max(float(starts[epoch] - at), 0.0)
        found.append({"at": at, "settling_time": took})
    return found
