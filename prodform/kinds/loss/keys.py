"""The keys of a loss network, and of its own objectives."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from prodform.base.arrays import Floats
from prodform.keys.graphs import GraphKeys
from prodform.keys.sections import (
    ChangeKeys,
    Count,
    Mark,
    Name,
    NoKeyword,
    PerAgent,
    Positive,
    Section,
    Whole,
)
from prodform.keys.values import Roster
from prodform.topology import limits

_MOST_ROUTES = 16
Route = Annotated[list[Name], Field(min_length=1)]


class CallClass(Section):
    """A class that is listed."""

    route: Route | None = None
    routes: Annotated[list[Route], Field(min_length=1, max_length=_MOST_ROUTES)] | None = None
    size: Count = 1
    offered: Positive | None = None


class LossKeys(GraphKeys):
    """Links and classes are listed, or come from a graph and its demands."""

    links: NoKeyword[dict[str, Annotated[Whole, Field(ge=0, le=limits.CAPACITY)]] | None] = None
    classes: NoKeyword[dict[str, CallClass] | None] = None
    demand: NoKeyword[Annotated[Any, Mark.PATH]] = None
    demand_scale: NoKeyword[Positive] = 1
    capacity: NoKeyword[Annotated[Any, Mark.RIVAL]] = None
    unit: NoKeyword[Positive] = 1
    headroom: NoKeyword[Annotated[Positive | None, Mark.RIVAL]] = None
    routes: Annotated[Whole, Field(ge=1, le=_MOST_ROUTES)] = 1
    length: str | None = None
    duplex: bool = False


BESIDE_A_GRAPH = LossKeys.keys_beyond(GraphKeys) - {"links", "classes"}


class LossChanges(ChangeKeys):
    """The load per class, and the capacity per link."""

    offered: PerAgent = None
    capacity: PerAgent = None


class RoutingKeys(Section):
    """A goal is only reported on."""

    blocking: PerAgent = None


class CapacityKeys(Section):
    """The goal of each class."""

    blocking: PerAgent = None


def blocking_goals(given: Any, roster: Roster, default: float) -> Floats:
    """1 for a class that has no goal, such as a fixed one, since any blocking meets that."""
    goals = np.where(roster.fixed, np.inf, roster.values("objective.blocking", given, default))
    valid = np.isinf(goals) | ((goals >= 1e-9) & (goals < 1))
    roster.require("objective.blocking", goals, valid, "give a share below 1, such as 0.01 for 1%")
    return np.minimum(goals, 1)
