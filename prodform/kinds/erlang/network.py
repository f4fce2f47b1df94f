"""Erlang's queue as plain data."""

from dataclasses import dataclass

from prodform.kinds.erlang.keys import ErlangKeys
from prodform.topology.networks import Named


@dataclass(frozen=True, eq=False, repr=False)
class Queue(Named):
    """The M/M/s/s queue. Its one agent's r is the service rate."""

    servers: int
    arrival_rate: float


def build(keys: ErlangKeys) -> Queue:
    """Return the queue that the keys describe."""
    return Queue(["service"], keys.servers, keys.arrival_rate)
