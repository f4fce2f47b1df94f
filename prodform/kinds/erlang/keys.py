"""The keys of Erlang's queue."""

from typing import Annotated

from pydantic import Field

from prodform.keys.sections import ChangeKeys, NetworkKeys, NoKeyword, Positive, Whole
from prodform.topology import limits


class ErlangKeys(NetworkKeys):
    """The keys of Erlang's queue. The holding time is 1/r, so it has no mean of its own."""

    without = {"mean_holding"}
    servers: NoKeyword[Annotated[Whole, Field(ge=1, le=limits.AGENTS)]]
    arrival_rate: NoKeyword[Positive]


class ErlangChanges(ChangeKeys):
    """The keys of a change to Erlang's queue. Only the arrivals can change."""

    without = {"target", "mean_holding", "on", "off"}
    arrival_rate: Positive | None = None
