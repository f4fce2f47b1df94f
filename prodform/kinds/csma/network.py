"""The kind `csma`. Its keys choose between ideal links, links with packets, and 802.11."""

from dataclasses import dataclass, fields, replace
from typing import Any

from prodform.base.arrays import Flags, Floats
from prodform.errors import InputError, within
from prodform.keys.graphs import GraphKeys, graph_from
from prodform.keys.values import read_keywords
from prodform.kinds.csma.concerns import concerns_of
from prodform.kinds.csma.ideal import Ideal
from prodform.kinds.csma.keys import ADJUSTABLE, CsmaKeys
from prodform.kinds.csma.links import Links
from prodform.kinds.packets.network import PacketLinks
from prodform.kinds.packets.traffic import Traffic
from prodform.kinds.wifi.network import Wifi
from prodform.kinds.wifi.plan import WifiPlan
from prodform.kinds.wifi.planned import planned
from prodform.kinds.wifi.survey import Survey
from prodform.network.core import Network
from prodform.network.planning import PlannedAhead
from prodform.objectives.kind import ObjectiveKind
from prodform.topology.conflicts import channels_in, links_in_range, on_channels
from prodform.topology.floors import on_floors
from prodform.topology.graph import Graph
from prodform.topology.networks import ConflictGraph
from prodform.topology.objects import graph_from_object


@dataclass(frozen=True, eq=False, repr=False)
class AccessPoints(Wifi, PlannedAhead):
    """802.11 links as they were surveyed, which a plan may yet move to other channels."""

    def planned_for(self, aim: ObjectiveKind, fixed: Flags, start: Floats) -> Network:
        """Return the links on their planned channels, if the objective is a plan."""
        return planned(self, aim, fixed, start) if isinstance(aim, WifiPlan) else self


@dataclass(frozen=True, eq=False, repr=False)
class Csma(Ideal):
    """Ideal links that always have something to send."""

    # Each of the others says for itself what it needs.
    objectives = (*PacketLinks.objectives, WifiPlan)
    adjustable = ADJUSTABLE

    @classmethod
    def build(cls, keys: CsmaKeys) -> Network:
        """Return the links of the graph that the keys describe."""
        meaning = CsmaKeys.keys_beyond(GraphKeys)
        return cls.on(graph_from(keys, meaning, roles=("channel",)), keys)

    @classmethod
    def on(cls, graph: Graph, keys: CsmaKeys) -> Links:
        """Return the links of this graph, with the meaning that the keys give it."""
        column = keys.columns.get("channel")
        column = None if column is None else str(column)
        spacing = keys.channel_spacing if "channel_spacing" in keys.given() else None
        links = links_in_range(graph, keys.hops)
        channel = channels_in(links, column) if column else None
        if keys.mac is not None:
            survey = Survey.of(links, channel, None)
            if (floor := keys.columns.get("floor")) and keys.hops is None:
                survey = replace(survey, floors=links.attributes.texts(str(floor), len(links)))
            network = AccessPoints.surveyed(survey, keys, graph.notes)
            if keys.channel_of is not None:
                column = ""  # so that no column is asked for as well
            network.notes.extend(concerns_of(graph, network, column, spacing is not None))
            return network

        _require_ideal(keys, has_channels=channel is not None)
        as_surveyed = None
        if channel is not None:
            as_surveyed = Survey.of(links, channel, spacing)
            with within(f"network.columns.channel = {column!r}"):
                links = on_channels(links, channel, keys.channel_spacing)
        graph.notes += concerns_of(graph, links, column, spacing is not None)
        ideal = cls(**vars(links), channels=keys.channels, slot=keys.slot, survey=as_surveyed)
        return ideal.with_any_packets(keys)

    def with_any_packets(self, keys: CsmaKeys) -> Links:
        """Return the links with queues if the keys give arrivals, and otherwise as they are."""
        if keys.arrivals is None:
            return self
        return PacketLinks.of(self, Traffic.none(len(self)), keys)

    def adjusted(self, keys: CsmaKeys) -> Network:
        """Return the network with these keys in place of its own. `mac` makes it another sort."""
        if keys.mac is None:
            _require_ideal(keys, has_channels=False)
            own = {key: getattr(keys, key) for key in ("channels", "slot") if key in keys.given()}
            return (replace(self, **own) if own else self).with_any_packets(keys)
        if self.channels > 1:
            raise InputError('under mac = "802.11" each link has one channel; leave out `channels`')
        graph = {field.name: getattr(self, field.name) for field in fields(ConflictGraph)}
        survey = self.survey or Survey.of(ConflictGraph(**graph), None, None)
        return AccessPoints.surveyed(survey, keys, self.notes)


def _require_ideal(keys: CsmaKeys, has_channels: bool) -> None:
    keys.require_only_one_sort()
    if "channel_spacing" in keys.given() and not has_channels:
        raise InputError("network.channel_spacing needs columns.channel; add that, or remove it")


def csma(
    graph: Any, *, channel: str | None = None, floor: str | None = None, **keywords: Any
) -> Links:
    """Return the CSMA network of a graph of conflicts, or with `hops` of who hears whom.

    `graph` is a networkx graph, a matrix, or a table of edges. `channel` and `floor` name node
    attributes. The keywords are `threshold` and this kind's own scenario keys, such as `hops`.
    """
    table = {"kind": Csma.kind, "columns": {"channel": channel}}
    allowed = CsmaKeys.keys_beyond(GraphKeys) | {"threshold"}
    keys = read_keywords(CsmaKeys, "", table, keywords, allowed)
    return Csma.on(on_floors(graph_from_object(graph, keys.threshold), floor), keys)
