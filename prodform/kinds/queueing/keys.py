"""The keys of a queueing network."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, WrapValidator

from prodform.keys.graphs import GraphKeys
from prodform.keys.sections import Section, Whole
from prodform.topology import limits

Number = Annotated[Whole, Field(ge=1, le=limits.CAPACITY)]


def _servers(value: object, check: Any) -> object:
    try:
        return "infinite" if value == np.inf else check(value)
    except ValueError:
        raise ValueError('give a whole number from 1, or "infinite"') from None


class Station(Section):
    """A station that is listed."""

    servers: Annotated[Number | Literal["infinite"], WrapValidator(_servers)] = 1
    rate: Annotated[float, Field(ge=1e-10, le=1e10)] = 1
    arrivals: Annotated[float, Field(ge=0, le=1e10)] = 0
    next: dict[str, Annotated[float, Field(ge=0, le=1)]] = {}


class QueueKeys(GraphKeys):
    """Stations are listed, or are the nodes of a graph. Service times are exponential."""

    without = {"mean_holding", "holding"}
    column_roles = ("floor", "chance", "rate", "servers")
    customers: Number | None = None
    stations: dict[str, Station] | None = None
    directed: bool = False
