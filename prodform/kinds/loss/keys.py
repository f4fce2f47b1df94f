"""The keys of a loss network, and of its own objectives."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field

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
    Unit,
    Whole,
)
from prodform.keys.values import Roster
from prodform.topology import limits

MOST_ROUTES = 16
_LEAST_BLOCKING = 1e-9
Route = Annotated[list[Name], Field(min_length=1)]
LISTING = {"links", "classes"}  # the keys that stand in place of a graph


def _link_names(given: object) -> object:
    """One name needs no list, and an edge may be a pair of nodes."""
    links = [given] if isinstance(given, str | int) else given
    if not isinstance(links, list):
        return links
    return ["-".join(map(str, link)) if isinstance(link, list) else link for link in links]


class CallClass(Section):
    """A class that is listed."""

    route: Route | None = None
    routes: Annotated[list[Route], Field(min_length=1, max_length=MOST_ROUTES)] | None = None
    size: Count = 1
    offered: Positive | None = None


class LossKeys(GraphKeys):
    """Links and classes are listed, or come from a graph and its demands."""

    of_links: ClassVar[set[str]] = {"failed", "module", "link_cost"}  # they go with any source
    links: NoKeyword[dict[str, Annotated[Whole, Field(ge=0, le=limits.CAPACITY)]] | None] = None
    classes: NoKeyword[dict[str, CallClass] | None] = None
    demand: NoKeyword[Annotated[Any, Mark.PATH, Unit("erlangs per pair")]] = None
    demand_scale: NoKeyword[Positive] = 1
    capacity: NoKeyword[Annotated[Any, Mark.RIVAL, Unit("circuits per link")]] = None
    unit: NoKeyword[Positive] = 1
    headroom: NoKeyword[Annotated[Positive | None, Mark.RIVAL]] = None
    routes: Annotated[Whole, Field(ge=1, le=MOST_ROUTES)] = 1
    length: str | None = None
    duplex: bool = False
    failed: Annotated[list[Name], BeforeValidator(_link_names), Mark.FAILURES] = []
    module: Annotated[Whole, Field(ge=1, le=limits.CAPACITY)] = 1
    link_cost: PerAgent = None  # but by link


class LossChanges(ChangeKeys):
    """The load per class, and the capacity per link."""

    offered: PerAgent = None
    capacity: PerAgent = None


class RoutingKeys(Section):
    """The goal of each class, which is only reported on."""

    blocking: PerAgent = None


class CapacityKeys(Section):
    """The goal of each class, and whether it also holds after any one link fails."""

    blocking: PerAgent = None
    survive: bool = False


def blocking_goals(given: Any, roster: Roster, default: float) -> Floats:
    """Return each class's goal. It is 1 for one that has none, since any blocking meets that."""
    goals = np.where(roster.fixed, np.inf, roster.values("objective.blocking", given, default))
    is_share = np.isinf(goals) | ((goals >= 0) & (goals < 1))
    remedy = "give a share below 1, such as 0.01 for 1%"
    roster.require("objective.blocking", goals, is_share, remedy)
    remedy = f"that is too small to be checked; give {_LEAST_BLOCKING:g} or more"
    roster.require("objective.blocking", goals, goals >= _LEAST_BLOCKING, remedy)
    return np.minimum(goals, 1)
