"""A user's own labels of agents, such as numbers and tuples, as JSON."""

from collections.abc import Hashable, Sequence
from numbers import Integral, Real
from typing import Any

from prodform.topology.networks import Ends

_NUMBERED = "numbered"  # from 0, which spares a large generated network a long list


def _encoded(label: Any) -> Any:
    if isinstance(label, tuple):
        parts = list(map(_encoded, label))
        return {"ends": parts} if isinstance(label, Ends) else parts
    if isinstance(label, str | bool):
        return label
    if not isinstance(label, Real):
        raise TypeError(label)
    return int(label) if isinstance(label, Integral) else float(label)


def encoded(labels: Sequence[Hashable] | None, names: list[str]) -> list[Any] | str | None:
    """Return the labels as JSON; None where the names say as much, or JSON cannot hold one."""
    if isinstance(labels, range):
        return _NUMBERED
    if labels is None or list(labels) == names:
        return None
    try:
        return list(map(_encoded, labels))
    except TypeError:
        return None


def decoded(stored: list[Any] | str, count: int) -> Sequence[Hashable]:
    """Return the labels of so many agents, from what `encoded` gave."""
    if stored == _NUMBERED:
        return range(count)
    if len(stored) != count:
        raise ValueError(f"there are {len(stored)} labels for {count} agents")
    return list(map(_decoded, stored))


def _decoded(label: Any) -> Hashable:
    if isinstance(label, dict):
        return Ends(*map(_decoded, label["ends"]))
    plain: Hashable = tuple(map(_decoded, label)) if isinstance(label, list) else label
    return plain
