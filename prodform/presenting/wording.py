"""Numbers and names as readers see them."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from prodform.base.arrays import Floats
from prodform.errors import listing

_NAMED = 3


def percent(share: float, digits: int = 3) -> str:
    """Return a share as a percentage."""
    return f"{float(f'{100 * share:.{digits}g}'):g}%"


def brief(value: float) -> str:
    """Return a number to three digits, or a large one in full."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.3g}"


def tolerance_in_words(relative: float, absolute: float) -> str:
    """Return whichever of the two tolerances are set."""
    words = []
    if relative:
        words.append(percent(relative))
    if absolute:
        words.append(f"{absolute:.3g}")
    return " or ".join(words)


def agents_called(names: list[str], most: int = 6) -> str:
    """Return a list of agents with the noun in front, since a name may be a number."""
    return f"{'agents' if len(names) > 1 else 'agent'} {listing(names, most)}"


def foremost(
    names: list[str], values: Floats, digits: Callable[[float], str] = brief,
    by: Floats | None = None,
) -> str:  # fmt: skip
    """Return the few names with the largest values, or the largest `by`, each with its value."""
    order = np.argsort(-np.nan_to_num(values if by is None else by, nan=-np.inf), kind="stable")
    known = [place for place in order[:_NAMED] if np.isfinite(values[place])]
    named = ", ".join(f"{names[place]} ({digits(float(values[place]))})" for place in known)

    def differs(place: int) -> bool:
        return digits(abs(float(values[place]))) != digits(abs(float(values[known[-1]])))

    # Else the few would seem to stand out from others that are their equals.
    tied = bisect_left(order[_NAMED:], True, key=differs) if len(known) == _NAMED else 0
    return f"{named}, and {tied:,} more like the last" if tied else named


def in_a_table(value: object) -> str:
    """Return any value of a study's row as the text of a cell."""
    if isinstance(value, float):
        return brief(value)
    return "–" if value is None else f"{value:,}" if type(value) is int else str(value)
