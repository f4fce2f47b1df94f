"""Whether agents talk to their neighbours, and how their messages fare."""

import math
from typing import NamedTuple

from prodform.agents.brief import Brief
from prodform.agents.mailbox import Postage
from prodform.agents.rule import has_message
from prodform.agents.users_rule import UsersRule
from prodform.base.arrays import Ints
from prodform.base.notes import Caution
from prodform.config.schema import AgentKeys
from prodform.errors import InputError, listing
from prodform.topology import limits
from prodform.topology.account import Account
from prodform.topology.networks import Named

_MOST_UNDER_WAY = 10**8  # messages, of eight bytes each


class Talk(NamedTuple):
    """Agent i talks to neighbours[first[i]:first[i + 1]]."""

    first: Ints
    neighbours: Ints
    postage: Postage


def talk_of(keys: AgentKeys, brief: Brief, network: Named, account: Account) -> Talk | None:
    """Return who talks to whom, or None if the rule has no `message`."""
    rule = brief.rule.code if isinstance(brief.rule, UsersRule) else brief.rule
    if not has_message(rule):
        if given := [f"agents.{key}" for key in keys.given() if key.startswith("message_")]:
            account.note(Caution(f"the rule has no `message`, so it does not use {listing(given)}"))
        return None
    if (lists := network.neighbour_lists()) is None:
        raise InputError(
            f"the rule {type(rule).__name__} has a `message`, but only links and classes have "
            "neighbours to send one to"
        )
    under_way, remedy = keys.message_delay * len(network), "lower agents.message_delay"
    limits.require_within(under_way, _MOST_UNDER_WAY, "messages under way", remedy)
    return Talk(
        *lists, Postage(keys.message_delay, keys.message_loss, keys.message_life or math.inf)
    )
