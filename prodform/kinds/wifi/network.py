"""802.11 links as plain data, from their keys."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from prodform.base.arrays import Floats, Ints
from prodform.errors import InputError
from prodform.kinds.csma.concerns import concerns_of
from prodform.kinds.csma.network import Links, graph_of_links
from prodform.kinds.wifi.keys import ADJUSTABLE, WifiKeys
from prodform.kinds.wifi.radios import WIDEST, Radios
from prodform.kinds.wifi.survey import Survey
from prodform.topology.account import Account
from prodform.topology.conflicts import channels_in, links_in_range
from prodform.topology.graph import Graph
from prodform.topology.networks import ConflictGraph

if TYPE_CHECKING:
    from prodform.kinds.csma.starts import Starts


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AccessPoints(ConflictGraph):
    """Saturated 802.11 links, with the conflicts that their channels leave. Time is in seconds.

    An agent's r sets its window, to any number of slots, and its burst stays as it was given.
    """

    survey: Survey
    goal_scale: float = 1.0  # by which a plan has multiplied the goals that were given

    @classmethod
    def of(cls, survey: Survey, account: Account, **more: Any) -> Self:
        """Return the network of a survey."""
        return survey.conflicts().recast(cls, account=account, survey=survey, **more)

    @cached_property
    def starts(self) -> "Starts":
        """The starting states of its links."""
        from prodform.kinds.csma.starts import starting_states  # which needs numba

        return starting_states(self)

    @cached_property
    def components(self) -> Ints:
        """A label for each link. Links with different labels never meet."""
        from scipy.sparse.csgraph import connected_components

        return np.asarray(connected_components(self.adjacency())[1])

    @property
    def r_in_use(self) -> Floats:
        """The r of the settings that were given."""
        return self.survey.radios.r_with(self.survey.radios.cwmin)

    def radios_at(self, links: Ints) -> Callable[[Floats], Radios]:
        """Return how these links turn their own r into settings. It is sent to a shard."""
        return self.survey.radios.of(links).with_windows_for

    def r_range(self) -> tuple[Floats, Floats]:
        """Return each link's least and greatest r that has settings of its own."""
        return self.survey.radios.r_with(WIDEST), self.survey.radios.r_with(1)


def build(keys: WifiKeys) -> AccessPoints:
    """Return the links that the keys describe."""
    return on_graph(graph_of_links(keys), keys)


def on_graph(graph: Graph, keys: WifiKeys) -> AccessPoints:
    """Return the links of this graph, with the channels and radios that the keys give them."""
    in_range, column = links_in_range(graph, keys.hops), keys.channel_column
    survey = Survey.of(in_range, channels_in(in_range, column) if column else None, None)
    if (floor := keys.columns.get("floor")) and keys.hops is None:
        survey = replace(survey, floors=in_range.attributes.texts(str(floor), len(in_range)))
    links = _surveyed(survey, keys, graph.account)
    if keys.channel_of is not None:
        column = ""  # so that no column is asked for as well
    links.account.note(*concerns_of(graph, links, column, keys.given_spacing is not None))
    return links


def adjusted(links: AccessPoints | Links, keys: WifiKeys) -> AccessPoints:
    """Return links from Python, which may be ideal so far, with what these keys set."""
    if isinstance(links, AccessPoints):
        is_unchanged = ADJUSTABLE.isdisjoint(keys.given())
        return links if is_unchanged else _surveyed(links.survey, keys, links.account)
    if links.channels > 1:
        raise InputError('under mac = "802.11" each link has one channel; leave out `channels`')
    if links.fixed_channels:
        return _surveyed(Survey.of(*links.fixed_channels), keys, links.account)
    return _surveyed(Survey.of(links.recast(ConflictGraph), None, None), keys, links.account)


def _surveyed(survey: Survey, keys: WifiKeys, earlier_account: Account) -> AccessPoints:
    account = earlier_account.copy()
    return AccessPoints.of(survey.updated(keys, account), account)
