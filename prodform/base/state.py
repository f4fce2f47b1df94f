"""What the roles must remember across a crash, in a form that does not depend on placement.

The last axis of each array runs over the agents. A value shared by all of them has no axis.
`CALLS` is the exception: a column per call in progress, holding its class, its remaining time
and, where classes have several, its route.
The blocks of the engine `replicas` are not split by agent, and do not pass through here.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from prodform.base.arrays import Array, Ints

State: TypeAlias = dict[str, Array]
Part = TypeVar("Part")
CALLS = "calls"


def nested(prefix: str, state: State) -> State:
    return {f"{prefix}.{name}": value for name, value in state.items()}


def inner(prefix: str, state: State) -> State:
    start = f"{prefix}."
    return {name[len(start) :]: value for name, value in state.items() if name.startswith(start)}


def select(state: State, agents: Ints) -> State:
    """The state of some agents, numbered in the order given."""
    chosen = {}
    for name, value in state.items():
        if name == CALLS:  # classes are always given in rising order
            classes, *rest = value[:, np.isin(value[0], agents)]
            chosen[name] = np.array([np.searchsorted(agents, classes), *rest])
        else:
            chosen[name] = value[..., agents] if value.ndim else value
    return chosen


def merge(agents: Sequence[Ints], states: Sequence[State]) -> State:
    """The inverse of `select`, for groups that hold every agent once. It empties the states."""
    order = np.argsort(np.concatenate(agents))
    whole = {}
    for name in list(states[0]):
        value, *_ = pieces = [state.pop(name) for state in states]
        if name == CALLS:
            classes = [own[calls[0].astype(int)] for own, calls in zip(agents, pieces, strict=True)]
            whole[name] = np.array([np.concatenate(classes), *np.hstack(pieces)[1:]])
        else:
            whole[name] = np.concatenate(pieces, axis=-1)[..., order] if value.ndim else value
    return whole


def state_of(part: Any) -> State:
    """A copy of the fields of a dataclass of arrays and numbers; nothing for None."""
    return {name: np.array(value) for name, value in (vars(part) if part else {}).items()}


def restored(kind: Callable[..., Part], state: State) -> Part | None:
    """The inverse of `state_of`; None where nothing was saved."""
    fields = {name: np.array(v) if v.ndim else v.item() for name, v in state.items()}
    return kind(**fields) if fields else None
