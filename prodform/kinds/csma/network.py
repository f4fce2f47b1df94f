"""The kind `csma`. Whatever needs numba is imported late, so that `check` starts quickly."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field

from prodform.agents.findings import Findings
from prodform.agents.traits import LINK, Traits
from prodform.base.arrays import Array, Floats
from prodform.errors import InputError, counted
from prodform.exact.enumeration import enumerated
from prodform.exact.feasibility import Feasibility, Headroom
from prodform.exact.model import Methods, Model, require_affordable, under_load
from prodform.keys.graphs import GraphKeys, graph_from
from prodform.keys.sections import Count, NoKeyword, Positive, Whole
from prodform.keys.values import Roster, read_keywords
from prodform.kinds.csma import feasibility, formulas
from prodform.kinds.csma.channels import (
    ChannelSampler,
    ChannelSimulator,
    channel_model,
    each_channel,
    link_blocking,
)
from prodform.kinds.csma.concerns import concerns_of
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.messages.reading import Reading
from prodform.network.calculation import Calculable
from prodform.network.change import Changeable
from prodform.network.core import Aims
from prodform.network.limits import KnowsFeasibility
from prodform.network.media import MayHidePhases, Sampled, Simulated
from prodform.network.reporting import (
    BuiltInPython,
    Drawn,
    Reported,
)
from prodform.objectives.target import DerivesTargets, Target
from prodform.objectives.utility import Utility
from prodform.topology import limits
from prodform.topology.conflicts import csma_network
from prodform.topology.floors import on_floors
from prodform.topology.graph import Graph
from prodform.topology.networks import ConflictGraph
from prodform.topology.objects import graph_from_object
from prodform.topology.partition import Part, cut_with_ghosts, repeated

if TYPE_CHECKING:
    from prodform.kinds.csma.starts import Starts

_MOST_CHANNELS = 64
_HUB = 25  # neighbours; the r that a link needs grows with their number


class CsmaKeys(GraphKeys):
    """With `hops` the graph says who hears whom, and each of its edges is an agent."""

    hops: NoKeyword[Count | None] = None
    channel_spacing: Positive = 1
    channels: Annotated[Whole, Field(ge=1, le=_MOST_CHANNELS)] = 1
    slot: Positive | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Csma(
    ConflictGraph,
    Simulated,
    Sampled,
    MayHidePhases,
    Calculable,
    KnowsFeasibility,
    DerivesTargets,
    Changeable,
    Drawn,
    Reported,
    BuiltInPython,
):
    """Each link is an agent, and its occupancy is its share of airtime."""

    kind = "csma"
    Keys = CsmaKeys
    objectives = (Target, Utility)
    approximate = ("bethe",)
    adjustable = {"channels", "slot"}

    channels: int = 1
    slot: float | None = None
    on_fixed_channels: bool = False  # which have already taken conflicts out of the graph

    def __post_init__(self) -> None:
        if self.on_fixed_channels and self.channels > 1:
            raise InputError("network: links have either a fixed channel or a choice of `channels`")

    @classmethod
    def build(cls, keys: CsmaKeys) -> Self:
        """Return the links of the graph that the keys describe."""
        meaning = CsmaKeys.keys_beyond(GraphKeys)
        return cls.on(graph_from(keys, meaning, roles=("channel",)), keys)

    @classmethod
    def on(cls, graph: Graph, keys: CsmaKeys) -> Self:
        """Return the links of this graph, with the meaning that the keys give it."""
        channel = keys.columns.get("channel")
        has_spacing = "channel_spacing" in keys.given()
        if has_spacing and not channel:
            raise InputError(
                "network.channel_spacing needs columns.channel; add that, or remove it"
            )
        named = None if channel is None else str(channel)
        conflicts = csma_network(graph, keys.hops, named, keys.channel_spacing)
        graph.notes += concerns_of(graph, conflicts, named, has_spacing)
        return cls(
            **vars(conflicts),
            channels=keys.channels,
            slot=keys.slot,
            on_fixed_channels=bool(channel),
        )

    @property
    def traits(self) -> Traits:
        """Those of a link."""
        return replace(LINK, channels=self.channels)

    @cached_property
    def _each_channel(self) -> ConflictGraph:
        return self if self.channels == 1 else each_channel(self, self.channels)

    @cached_property
    def _starts(self) -> "Starts":
        from prodform.kinds.csma.starts import starting_states

        return starting_states(self._each_channel)

    def further_starts(self) -> int:
        """Return how many more packings it takes until every link has been in one."""
        return int(self._starts.further.max()) + 1

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a simulator of one plain link per channel, summed by link if there are several."""
        from prodform.kinds.csma.events import CsmaSimulator

        physics = physics.of(np.repeat(part.members, self.channels))
        part = part.repeated(self.channels)
        lists, starts = self._each_channel.among(part.members), self._starts.of(part.members)
        each = partial(CsmaSimulator, *lists, part, starts, physics)
        return each if self.channels == 1 else partial(ChannelSimulator, each, self.channels)

    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return a sampler of one plain link per channel, summed by link if there are several."""
        from prodform.kinds.csma.replicas import CsmaSampler, sweep_order

        order = repeated(links := sweep_order(self), self.channels)
        lists, starts = self._each_channel.among(order), self._starts.of(order)
        each = partial(CsmaSampler, order, *lists, starts, sensing)
        return each if self.channels == 1 else partial(ChannelSampler, each, self.channels, links)

    def reading_of(self, means: Floats) -> Reading:
        """Return the share of copies in which each link sends, and in which it is blocked."""
        blocking = link_blocking(means[0], means[1], self.channels) if len(means) > 1 else None
        return Reading(means[0], blocking)

    def methods(self, now: Conditions, budget: float) -> Methods:
        """Return elimination and enumeration, which are exact, and Bethe's approximation."""

        def eliminated() -> Model:
            from prodform.exact.elimination import eliminated

            require_affordable(self.channels * (len(self) + len(self.neighbours)), budget)
            return channel_model(eliminated(self._each_channel, budget), self.channels)

        def listed() -> Model:
            require_affordable(
                self.channels**2 * len(self) * (len(self) + len(self.neighbours) / 2), budget
            )
            constraints = feasibility.constraints_of(self._each_channel)
            return channel_model(enumerated(constraints, budget), self.channels)

        def loaded(build: Callable[[], Model]) -> Model:
            return under_load(formulas.with_blocking(build(), self.channels), now.load, now.holding)

        plain: Methods = {
            "elimination": eliminated,
            "enumeration": listed,
            "bethe": partial(formulas.bethe, self, self.channels),
        }
        return {name: partial(loaded, build) for name, build in plain.items()}

    def fingerprint(self) -> list[object]:
        """Return the graph, laid out as the digests of stored checkpoints have it."""
        as_stored: list[object] = [self.first, self.neighbours, *[None] * 7]
        if self.channels > 1 or self.slot:
            as_stored += [self.channels, self.slot]
        return as_stored

    def parts(self, shards: int) -> list[Part]:
        """Cut the graph, and give each part ghosts of the links around it."""
        return cut_with_ghosts(self, min(shards, len(self)))

    def targets_from(self, key: str, given: Any, roster: Roster) -> Floats | None:
        """Return share / (the link's conflicts + 1)."""
        if key != "objective.share":
            return None
        return roster.shares(key, given) / (self.degree + 1)

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Test the targets against heavy cliques, and then by a linear programme."""
        return feasibility.assess(self, self.channels, aims.targets, deadline)

    def headroom(self, targets: Floats, now: Conditions, deadline: float) -> Headroom:
        """Return the factor by which feasible targets could grow."""
        return feasibility.headroom(self, self.channels, targets, deadline)

    def formulas(self, targets: Floats, budget: float) -> dict[str, Callable[[], Floats]]:
        """Return the formulas for a chordal graph and for a tree, which need one channel."""
        if self.channels > 1:
            return {}
        chordal = partial(formulas.chordal_rates, self, targets, budget)
        return {"chordal": chordal, "bethe": partial(formulas.bethe_rates, self, targets)}

    def doubt_about_bounds(self) -> str | None:
        """Return a warning if the graph has a hub."""
        if self.degree.max() >= _HUB:
            return "a link with many neighbours may need r beyond the bounds"
        return None

    def size_in_words(self) -> str:
        """Return the number of conflicts, the largest degree and any channels."""
        conflicts = counted(len(self.neighbours) // 2, "conflict")
        words = f", {conflicts}, largest degree {self.degree.max():,}"
        if self.channels > 1:
            words += f", on {self.channels} channels"
        return words

    def as_settings(self) -> dict[str, Any]:
        """Return its names, conflicts and options."""
        settings = {"nodes": self.names} | self.listed()
        if self.channels > 1:
            settings["channels"] = self.channels
        if self.slot:
            settings["slot"] = self.slot
        return settings

    def listed(self) -> dict[str, Any]:
        """Return the conflicts, by name."""
        return {"edges": [[self.names[a], self.names[b]] for a, b in self.edges().tolist()]}

    def drawing(self) -> dict[str, Array | None]:
        """Return the positions, and the conflicts unless there are too many to draw."""
        small = len(self.neighbours) <= 2 * limits.DRAWN_EDGES
        return {"edges": self.edges() if small else None, "positions": self.positions}

    def columns(self, found: Findings, holding: Floats, rate: Floats) -> dict[str, Floats]:
        """Return the window. A back-off that is uniform over it waits for half, on average."""
        if self.slot is None:
            return {}
        return {"window": 2 / (np.where(rate > 0, rate, np.nan) * self.slot)}


def csma(
    graph: Any, *, channel: str | None = None, floor: str | None = None, **keywords: Any
) -> Csma:
    """Return the CSMA network of a graph of conflicts, or with `hops` of who hears whom.

    `graph` is a networkx graph, a matrix, or a table of edges. `channel` and `floor` name node
    attributes. The keywords are `threshold` and this kind's own scenario keys, such as `hops`.
    """
    table = {"kind": Csma.kind, "columns": {"channel": channel}}
    allowed = CsmaKeys.keys_beyond(GraphKeys) | {"threshold"}
    keys = read_keywords(CsmaKeys, "", table, keywords, allowed)
    return Csma.on(on_floors(graph_from_object(graph, keys.threshold), floor), keys)
