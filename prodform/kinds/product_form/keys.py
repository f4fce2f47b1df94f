"""The keys of a product form that is given by its states."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import WrapValidator

from prodform.keys.sections import Mark, NetworkKeys, NoKeyword, Pair, Whole


def _unless_array(value: object, check: Callable[[object], object]) -> object:
    if not isinstance(value, np.ndarray):
        return check(value)
    return (
        value if value.dtype.kind in "iuf" and np.isfinite(value).all() else check(value.tolist())
    )


class FormKeys(NetworkKeys):
    """A has a row per state and a column per agent."""

    without = {"mean_holding", "holding"}
    A: NoKeyword[Annotated[list[list[float]], WrapValidator(_unless_array), Mark.ARRAY]]
    b: NoKeyword[list[float] | None] = None
    moves: NoKeyword[list[Annotated[list[Whole], Pair]] | None] = None
