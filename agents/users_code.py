"""Showing a user's objective or rule the whole network, in the network's own order.

A pack holds only some agents, in an order that suits its shard. The user's code may keep its
per-agent values anywhere: in a list, a nested object or a global. Those cannot be cut down to
match. So a pack puts its own entries at their places in arrays of the full length, and takes them
out of the answer again. The other places hold copies of its first entry, so no agent's reading
reaches another pack.
"""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from prodform.base.arrays import Array, Ints
from prodform.errors import InputError
from prodform.messages.heard import Heard
from prodform.messages.reading import Reading

Code = TypeVar("Code")
_DEEPEST = 4  # levels of attributes in which to look for a pandas object
_MOST_HELD = 100  # items of a list or mapping to look through; a longer one holds numbers


def spread(own: Array, agents: Ints, count: int) -> Array:
    """Return a new array for so many agents, with these agents' own entries at their places."""
    whole = np.repeat(own[..., :1], count, axis=-1)
    whole[..., agents] = own
    return whole


def spread_reading(seen: Reading, agents: Ints, count: int) -> Reading:
    """Return the reading with each of its arrays spread."""
    heard = None
    if hasattr(seen, "heard"):
        heard = Heard(*(spread(figures, agents, count) for figures in seen.heard))
    return Reading(
        spread(seen.occupancy, agents, count),
        None if seen.blocking is None else spread(seen.blocking, agents, count),
        None if seen.starts is None else spread(seen.starts, agents, count),
        seen.overview,
        measurements={name: spread(row, agents, count) for name, row in seen.measurements.items()},
    ).with_heard(heard)


def own_copy(code: Code) -> Code:
    """Return the code with arrays of its own for one pack, since it may keep state in them."""
    code = copy.copy(code)
    for name, value in getattr(code, "__dict__", {}).items():
        if isinstance(value, np.ndarray):
            vars(code)[name] = value.copy()
    return code


def require_order(code: object, names: Sequence[str], *answers: object) -> None:
    """Refuse code that holds, or has answered with, values by label in another order."""
    for value in _within([code, *answers], _DEEPEST):
        index = getattr(value, "index", None)
        if hasattr(value, "iloc") and index is not None and len(index) == len(names):
            labels = list(map(str, index))
            if labels != list(names) and set(labels) == set(names):
                raise InputError(
                    f"{type(code).__name__} has a pandas {type(value).__name__} that lists the "
                    "agents in another order than the network, and your code goes by position; "
                    "reorder it, as with .loc[list(graph)]"
                )


def _within(value: Any, depth: int) -> Iterator[Any]:
    """Yield a value, and what it holds down to this depth."""
    yield value
    if not depth or hasattr(value, "iloc") or callable(value):
        return
    held = value if isinstance(value, Mapping | list | tuple) else getattr(value, "__dict__", {})
    if len(held) > _MOST_HELD:
        return
    for item in held.values() if isinstance(held, Mapping) else held:
        yield from _within(item, depth - 1)
