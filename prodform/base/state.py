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
    whole: State = {}
    count = sum(map(len, agents))
    for name in list(states[0]):
        pieces = [state.pop(name) for state in states]
        if name == CALLS:
            classes = [own[calls[0].astype(int)] for own, calls in zip(agents, pieces, strict=True)]
            whole[name] = np.array([np.concatenate(classes), *np.hstack(pieces)[1:]])
        else:
            for own, piece in zip(agents, pieces, strict=True):
                fill_in(whole, {name: piece}, own, count)
    return whole


def fill_in(whole: State, share: State, own: Ints | slice, agents: int) -> None:
    """Put the state of the agents `own` into the state of all, who are so many."""
    for name, value in share.items():
        if not value.ndim:  # all groups have the same
            whole[name] = value
            continue
        if name not in whole:
            whole[name] = np.zeros((*value.shape[:-1], agents), value.dtype)
        # A user's rule may keep whole numbers in one group, and fractions in the next.
        whole[name] = whole[name].astype(np.result_type(whole[name], value), copy=False)
        whole[name][..., own] = value


def state_of(part: Any) -> State:
    """A copy of the fields of a dataclass of arrays and numbers; nothing for None."""
    return {name: np.array(value) for name, value in (vars(part) if part else {}).items()}


def restored(kind: Callable[..., Part], state: State) -> Part | None:
    """The inverse of `state_of`; None where nothing was saved."""
    fields = {name: np.array(v) if v.ndim else v.item() for name, v in state.items()}
    return kind(**fields) if fields else None
