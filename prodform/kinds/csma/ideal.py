"""Ideal CSMA. Whatever needs numba is imported late, so that `check` starts quickly."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from prodform.agents.findings import Findings
from prodform.agents.traits import LINK, Traits
from prodform.base.arrays import Floats
from prodform.errors import InputError, bad_value
from prodform.exact.enumeration import enumerated
from prodform.exact.model import Methods, Model, require_affordable, under_load
from prodform.keys.values import Roster
from prodform.kinds.csma import feasibility, formulas
from prodform.kinds.csma.channels import (
    ChannelSampler,
    ChannelSimulator,
    channel_model,
    each_channel,
    sampled_reading,
)
from prodform.kinds.csma.keys import CsmaChanges
from prodform.kinds.csma.links import Links
from prodform.kinds.csma.present import LinkPresenter
from prodform.kinds.wifi.survey import Survey
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.medium.replicas import SamplerRecipe
from prodform.network.calculation import Calculable
from prodform.network.change import Supply
from prodform.network.media import Reader, Sampled
from prodform.topology.networks import ConflictGraph
from prodform.topology.partition import Part, cut_with_ghosts, repeated

_HUB = 25  # neighbours; the r that a link needs grows with their number


@dataclass(frozen=True, eq=False, repr=False)
class Ideal(Links, Sampled, Calculable):
    """Links that conflict take turns, and nothing collides."""

    approximate = ("bethe",)
    presenter = LinkPresenter()
    Changes = CsmaChanges

    channels: int = 1
    slot: float | None = None
    survey: Survey | None = None  # if fixed channels have taken conflicts out of the graph

    def __post_init__(self) -> None:
        if self.survey and self.channels > 1:
            raise InputError("network: links have either a fixed channel or a choice of `channels`")

    @property
    def traits(self) -> Traits:
        """Those of a link."""
        return replace(LINK, channels=self.channels)

    @property
    def activities(self) -> ConflictGraph:
        """One plain link for each channel of each link."""
        return self._each_channel

    @cached_property
    def _each_channel(self) -> ConflictGraph:
        return self if self.channels == 1 else each_channel(self, self.channels)

    def changed(self, supply: Supply, change: CsmaChanges, key: str, roster: Roster) -> Supply:
        """Refuse arrivals, since these links have no queues."""
        if change.arrivals is not None:
            raise bad_value(f"{key}.arrivals", change.arrivals, "this needs network.arrivals")
        return supply

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return a simulator of one plain link per channel, summed by link if there are several."""
        from prodform.kinds.csma.events import CsmaSimulator

        physics = physics.of(np.repeat(part.members, self.channels))
        part = part.repeated(self.channels)
        lists, starts = self._each_channel.among(part.members), self.starts.of(part.members)
        each = partial(CsmaSimulator, *lists, part, starts, physics)
        return each if self.channels == 1 else partial(ChannelSimulator, each, self.channels)

    def sampler(self, sensing: bool) -> SamplerRecipe:
        """Return a sampler of one plain link per channel, summed by link if there are several."""
        from prodform.kinds.csma.replicas import CsmaSampler, conflicts_for_kernel, sweep_order

        order = repeated(links := sweep_order(self), self.channels)
        conflicts = conflicts_for_kernel(*self._each_channel.among(order))
        each = partial(CsmaSampler, order, conflicts, self.starts.of(order), sensing)
        return each if self.channels == 1 else partial(ChannelSampler, each, self.channels, links)

    def reader(self) -> Reader:
        """Return the share of copies in which each link sends, and in which it is blocked."""
        return Reader(partial(sampled_reading, channels=self.channels))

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
        words = super().size_in_words()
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

    def columns(self, found: Findings, holding: Floats, rate: Floats) -> dict[str, Floats]:
        """Return the window. A back-off that is uniform over it waits for half, on average."""
        if self.slot is None:
            return {}
        return {"window": 2 / (np.where(rate > 0, rate, np.nan) * self.slot)}
