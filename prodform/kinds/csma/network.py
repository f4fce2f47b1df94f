"""Ideal links as plain data, from their keys."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from prodform.base.arrays import Floats
from prodform.errors import InputError, within
from prodform.keys.graphs import GraphKeys, graph_from
from prodform.kinds.csma.channels import each_channel
from prodform.kinds.csma.concerns import concerns_of
from prodform.kinds.csma.keys import ConflictKeys, CsmaKeys
from prodform.topology.conflicts import channels_in, links_in_range, on_channels
from prodform.topology.graph import Graph
from prodform.topology.networks import ConflictGraph

if TYPE_CHECKING:
    from prodform.kinds.csma.starts import Starts


class FixedChannels(NamedTuple):
    """The channels that took conflicts out of a graph, and that graph as it was."""

    in_range: ConflictGraph
    channel: Floats
    spacing: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Links(ConflictGraph):
    """Links that conflict take turns, and nothing collides. A link's occupancy is its airtime."""

    channels: int = 1  # that each link may choose from
    slot: float | None = None
    fixed_channels: FixedChannels | None = None

    def __post_init__(self) -> None:
        if self.fixed_channels and self.channels > 1:
            raise InputError("network: links have either a fixed channel or a choice of `channels`")

    @cached_property
    def activities(self) -> ConflictGraph:
        """One plain link for each channel of each link."""
        return self if self.channels == 1 else each_channel(self, self.channels)

    @cached_property
    def starts(self) -> "Starts":
        """The starting states of its activities."""
        from prodform.kinds.csma.starts import starting_states  # which needs numba

        return starting_states(self.activities)


AnyLinks = TypeVar("AnyLinks", bound=Links)


def graph_of_links(keys: ConflictKeys) -> Graph:
    """Return the graph that the keys of any wireless kind describe."""
    return graph_from(keys, keys.keys_beyond(GraphKeys))


def build(keys: CsmaKeys) -> Links:
    """Return the links that the keys describe."""
    return on_graph(graph_of_links(keys), keys)


def on_graph(graph: Graph, keys: CsmaKeys) -> Links:
    """Return the links of this graph, with the meaning that the keys give it."""
    links, column = links_in_range(graph, keys.hops), keys.channel_column
    fixed = None
    if column:
        fixed = FixedChannels(links, channels_in(links, column), keys.given_spacing)
        with within(f"network.columns.channel = {column!r}"):
            links = on_channels(links, fixed.channel, keys.channel_spacing)
    else:
        refuse_spacing(keys)
    graph.account.note(*concerns_of(graph, links, column, keys.given_spacing is not None))
    return links.recast(Links, channels=keys.channels, slot=keys.slot, fixed_channels=fixed)


def adjusted(links: AnyLinks, keys: CsmaKeys) -> AnyLinks:
    """Return links from Python with these keys in place of their own."""
    refuse_spacing(keys)
    return with_options(links, keys)


def with_options(links: AnyLinks, keys: CsmaKeys) -> AnyLinks:
    """Return the links with any `channels` and `slot` that these keys give."""
    given = {key: getattr(keys, key) for key in ("channels", "slot") if key in keys.given()}
    return replace(links, **given) if given else links


def refuse_spacing(keys: CsmaKeys) -> None:
    """Refuse a `channel_spacing`, where the keys give no channels for it to apply to."""
    if keys.given_spacing is not None:
        raise InputError("network.channel_spacing needs columns.channel; add that, or remove it")
