"""Which node each live agent goes to, and which agents share an actor there."""

import math
from collections.abc import Sequence

from prodform.base import machine
from prodform.live.assignment import Assignment
from prodform.live.nodes import Home
from prodform.runtime.placement import ACTOR_EACH_UP_TO, Actors

_MOST_IN_A_PACK = 250  # agents, so that the loss of one actor is not felt by too many
_FOR_A_NODE = 15.0  # seconds, in which it may come back


def home_for(
    assignment: Assignment, homes: Sequence[Home], without_own_for: float | None
) -> Home | None:
    """Return the agent's node, or None if it must wait for one with its resource.

    An agent that has been without its own node for some seconds goes elsewhere only if its command
    names it. Any other command would work the wrong machine's radio.
    """
    command = assignment.command
    if command:  # the driver's own devices can be reached only on its node
        for home in homes:
            if assignment.name in home.claims:
                return home
        if without_own_for is not None and (
            without_own_for < _FOR_A_NODE or not command.is_portable
        ):
            return None
    return next((home for home in homes if home.is_the_drivers), None)


def packs_on(home: Home, agents_there: int, agents: int, wish: Actors) -> int:
    """Return how many actors a node should have, for its share of all agents."""
    if wish == "none":
        return 1
    if isinstance(wish, int):
        return math.ceil(wish * agents_there / agents)
    if wish == "per-agent" or agents_there <= ACTOR_EACH_UP_TO:
        return agents_there
    cores = machine.cores() if home.is_the_drivers or not home.node else home.node.cores
    return max(
        min(cores, agents_there // ACTOR_EACH_UP_TO + 1), math.ceil(agents_there / _MOST_IN_A_PACK)
    )
