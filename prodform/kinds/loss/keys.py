"""The keys of a loss network, and of its own objectives."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from prodform.base.arrays import Floats
from prodform.keys.graphs import GraphKeys
from prodform.keys.sections import (
    ChangeKeys,
    Count,
    Name,
    PerAgent,
    Positive,
    Section,
    Whole,
)
from prodform.keys.values import Roster
from prodform.topology import limits

BESIDE_A_GRAPH = {"demand", "demand_scale", "capacity", "unit", "headroom", "sheet"} | {
    "routes",
    "length",
    "duplex",
}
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

    paths, rivals = {"demand"}, {"capacity", "headroom"}
    links: dict[str, Annotated[Whole, Field(ge=0, le=limits.CAPACITY)]] | None = None
    classes: dict[str, CallClass] | None = None
    demand: Any = None
    demand_scale: Positive = 1
    capacity: Any = None
    unit: Positive = 1
    headroom: Positive | None = None
    routes: Annotated[Whole, Field(ge=1, le=_MOST_ROUTES)] = 1
    length: str | None = None
    duplex: bool = False


class LossChanges(ChangeKeys):
    """The load per class, and the capacity per link."""

    per_agent = {"offered", "capacity"}
    offered: PerAgent = None
    capacity: PerAgent = None


class RoutingKeys(Section):
    """A goal is only reported on."""

    per_agent = {"blocking"}
    blocking: PerAgent = None


class CapacityKeys(Section):
    """The goal of each class."""

    per_agent = {"blocking"}
    blocking: PerAgent = None


def blocking_goals(given: Any, roster: Roster, default: float) -> Floats:
    """1 for a class that has no goal, such as a fixed one, since any blocking meets that."""
    goals = np.where(roster.fixed, np.inf, roster.values("objective.blocking", given, default))
    valid = np.isinf(goals) | ((goals >= 1e-9) & (goals < 1))
    roster.require("objective.blocking", goals, valid, "give a share below 1, such as 0.01 for 1%")
    return np.minimum(goals, 1)
