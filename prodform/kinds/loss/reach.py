"""How far up the law of a link's busy circuits has to be calculated."""

from typing import Any

import numpy as np
from numba.extending import register_jitable


@register_jitable  # type: ignore[untyped-decorator]
def most_busy(mean: Any, widest_call: Any) -> Any:
    """Twelve standard deviations above the mean, and a margin for light loads.

    Above so many circuits, the law is below rounding. It takes numbers, or in Python also arrays.
    """
    return mean + 12 * np.sqrt(mean * widest_call) + 40 * widest_call
