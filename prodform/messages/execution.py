"""The entry `execution` of a result: where it ran, and what that took."""

from typing import TypedDict


class Exchange(TypedDict, total=False):
    """What passed between the actors. A calculation has none of it."""

    ghosts: int
    windows_redone: int
    bytes_exchanged: int
    driver_bytes: int  # in epochs, without start-up and snapshots


class Execution(Exchange):
    """The actors and nodes that a task used. No other figure of a result depends on them."""

    agent_actors: int
    shards: int
    nodes: int
    recoveries: int
