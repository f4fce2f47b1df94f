"""How long agents took to recover from each change."""

from itertools import pairwise

import numpy as np

from prodform.arrays import Floats

_FEWEST_EPOCHS = 8


def settling_times(
    history: dict[str, Floats], changes: list[float]
) -> list[dict[str, float | None]]:
    """The time until the worst error per epoch is back at its noise level, three epochs running.

    That level is the upper quartile of the second half of the time up to the next change. There is
    no settling time where the averaged error at the end is still as large: then it is not noise.
    """
    ends = history["time"]
    found = []
    for at, until in pairwise([*changes, np.inf]):
        rows = np.flatnonzero((ends > at) & (ends <= until))
        settled = None
        if len(rows) >= _FEWEST_EPOCHS:
            errors = history["worst_error"][rows]
            late = errors[len(rows) // 2 :]
            calm = np.convolve(errors <= np.quantile(late, 0.75), np.ones(3), "valid") == 3
            if calm.any() and history["worst_average_error"][rows[-1]] < 0.6 * np.median(late):
                first = rows[np.argmax(calm)]
                settled = max(float(ends[first] - history["period"][first] - at), 0.0)
        found.append({"at": at, "settling_time": settled})
    return found
