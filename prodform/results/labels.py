"""A user's own labels of agents, such as numbers and tuples, as JSON."""

from collections.abc import Hashable, Sequence
from numbers import Integral, Real
from typing import Any

from prodform.topology.networks import Ends


def _encoded(label: Any) -> Any:
    if isinstance(label, tuple):
        parts = list(map(_encoded, label))
        return {"ends": parts} if isinstance(label, Ends) else parts
    if isinstance(label, str | bool):
        return label
    if not isinstance(label, Real):
        raise TypeError(label)
    return int(label) if isinstance(label, Integral) else float(label)


def encoded(labels: Sequence[Hashable] | None, names: list[str]) -> list[Any] | None:
    """None where the names say as much, or where JSON cannot hold some label."""
    if labels is None or isinstance(labels, range) or list(labels) == names:
        return None
    try:
        return list(map(_encoded, labels))
    except TypeError:
        return None


def decoded(label: Any) -> Hashable:
    if isinstance(label, dict):
        return Ends(*map(decoded, label["ends"]))
    plain: Hashable = tuple(map(decoded, label)) if isinstance(label, list) else label
    return plain
