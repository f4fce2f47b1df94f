"""A CSMA network with `mac = "802.11"`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from prodform.agents.brief import Brief
from prodform.agents.domains.box import Box
from prodform.agents.findings import Findings
from prodform.agents.traits import LINK, Traits
from prodform.base.arrays import Array, Floats, Ints, groups, offsets
from prodform.keys.sections import ChangeKeys
from prodform.keys.values import Roster
from prodform.kinds.csma.keys import ADJUSTABLE, ONLY_WITHOUT_MAC, CsmaKeys
from prodform.kinds.csma.links import Links
from prodform.kinds.wifi.plan import Surveyed, WifiPlan
from prodform.kinds.wifi.present import WifiPresenter
from prodform.kinds.wifi.radios import WIDEST, Radios
from prodform.kinds.wifi.standard import MICROSECOND
from prodform.kinds.wifi.survey import Survey
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.network.reporting import KindEntries, ReadsResults
from prodform.network.tuning import OwnParts
from prodform.objectives.target import Target
from prodform.objectives.utility import Utility
from prodform.topology import limits
from prodform.topology.networks import ConflictGraph
from prodform.topology.partition import Part, balance

_SETTINGS = "cwmin", "cwmax", "burst"

_MINUTE = 60.0
_SWING_IF_LOCKED = 0.15  # the standard deviation of one minute's airtime


class WifiChanges(ChangeKeys):
    """A radio's settings say how long it sends."""

    without = {"mean_holding"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Wifi(Links, OwnParts, ReadsResults, Surveyed):
    """Saturated access points on the slotted medium. Time is in seconds.

    An agent's r sets its window, to any number of slots, and its burst stays as it was given.
    """

    objectives = (Target, Utility, WifiPlan)
    adjustable = ADJUSTABLE
    presenter = WifiPresenter()
    Changes = WifiChanges
    terms = {"occupancy": "airtime", "rate": "", "phy_rate": "", "payload": ""}
    working_measurements = ("attempts", "failures", "deliveries")

    survey: Survey

    @classmethod
    def of(cls, survey: Survey, notes: list[str], **more: Any) -> Self:
        """Return the network of a survey."""
        conflicts = replace(survey.conflicts(), notes=notes)
        graph = {field.name: getattr(conflicts, field.name) for field in fields(ConflictGraph)}
        return cls(**graph, survey=survey, **more)

    @classmethod
    def surveyed(cls, survey: Survey, keys: CsmaKeys, notes: list[str]) -> Self:
        """Return the network of a survey, with what the keys add to that."""
        keys.require_only_one_sort(has_mac=True)
        notes = list(notes)
        return cls.of(survey.updated(keys, notes), notes)

    def adjusted(self, keys: CsmaKeys) -> Self:
        """Return the network with these keys in place of its own."""
        if {*ADJUSTABLE, *ONLY_WITHOUT_MAC}.isdisjoint(keys.given()):
            return self
        return self.surveyed(self.survey, keys, self.notes)

    @property
    def departure(self) -> str:
        """Why this is no product form."""
        return "802.11 has slots and collisions"

    @property
    def traits(self) -> Traits:
        """Those of a link, which counts as locked if its airtime swings from minute to minute."""
        return replace(LINK, most_variance=_MINUTE * _SWING_IF_LOCKED**2)

    def holding_times(self) -> Floats:
        """Return the length of each link's exchange."""
        return np.asarray(self.survey.radios.holding * MICROSECOND, float)

    def resting_r(self) -> Floats:
        """Return the r of the settings in use."""
        radios = self.survey.radios
        return radios.r_with(radios.cwmin)

    def radios_at(self, links: Ints) -> Callable[[Floats], Radios]:
        """Return how these links turn their own r into settings. It is sent to a shard."""
        return self.survey.radios.of(links).with_windows_for

    def r_range(self) -> tuple[Floats, Floats]:
        """Return each link's least and greatest r that has settings of its own."""
        return self.survey.radios.r_with(WIDEST), self.survey.radios.r_with(1)

    def with_own_parts(self, brief: Brief, absolute_is_given: bool) -> Brief:
        """Keep r where it makes a difference, so that it cannot wind up beyond that."""
        if not brief.goals[0].tuning.any():
            return brief
        least, most = self.r_range()
        low, high = (np.clip(bound, least, most) for bound in (brief.domain.low, brief.domain.high))
        domain = Box(*(np.where(brief.fixed, brief.start, bound) for bound in (low, high)))
        return replace(brief, domain=domain, start=domain.project(brief.start))

    @cached_property
    def _components(self) -> Ints:
        from scipy.sparse.csgraph import connected_components

        return np.asarray(connected_components(self.adjacency())[1])

    def parts(self, shards: int) -> list[Part]:
        """Deal out whole components. Each one's links follow each other."""
        order = np.argsort(self._components, kind="stable")
        owner = balance(self._components, shards)[order] if shards > 1 else 0 * order
        return [Part(order[some], np.zeros(len(some), np.int8)) for some in groups(owner)]

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return the slotted medium."""
        from prodform.kinds.wifi.slotted import SlottedSimulator
        from prodform.kinds.wifi.slotted_kernel import Components

        links = part.members
        sizes = np.unique(self._components[links], return_counts=True)[1]
        graph = Components(*self.among(links), offsets(sizes))
        starts, radios_at = self.starts.of(links), self.radios_at(links)
        return partial(SlottedSimulator, graph, part, starts, radios_at, physics.of(links))

    def fingerprint(self) -> list[object]:
        """Return the survey."""
        survey = self.survey
        graph = survey.in_range.first, survey.in_range.neighbours
        return ["802.11", *graph, survey.channel, survey.spacing, *survey.radios.arrays().values()]

    def size_in_words(self) -> str:
        """Return the size of the graph, and the medium."""
        return f"{super().size_in_words()}, under 802.11"

    def listed(self) -> dict[str, Any]:
        """Return the conflicts and the known channels, by name."""
        channels = zip(self.names, self.survey.channel.tolist(), strict=True)
        known = {name: int(channel) for name, channel in channels if np.isfinite(channel)}
        return super().listed() | {"channels": known}

    def drawing(self) -> dict[str, Array | None]:
        """Add the floors, and for a map without positions who is in range on any channel."""
        drawing, graph = super().drawing() | {"floors": self.survey.floors}, self.survey.in_range
        if self.positions is None and len(graph.neighbours) <= 2 * limits.DRAWN_EDGES:
            drawing["in_range"] = graph.edges()
        return drawing

    def as_settings(self) -> dict[str, Any]:
        """Return its survey."""
        return self.survey.as_settings() | {"mac": "802.11"}

    def columns(self, found: Findings, holding: Floats, rate: Floats) -> dict[str, Floats]:
        """Return the settings that r stands for, and what the links got with them."""
        # A link that is idle or off keeps the settings that it has.
        radios = self.radios_at(np.arange(len(self)))(np.where(rate > 0, found.r, self.resting_r()))
        attempts, failures, deliveries = (
            found.measurements[name].mean for name in self.working_measurements
        )
        r = radios.r_with(radios.cwmin)
        waiting = 1000 * (1 - found.occupancy)
        return {
            "r": r,
            "rate": np.where(rate > 0, np.exp(r) / (radios.holding * MICROSECOND), 0),
            "channel": self.survey.channel,
            **radios.arrays(),
            "collisions": failures / np.where(attempts > 0, attempts, np.nan),
            "access_delay": waiting / np.where(deliveries > 0, deliveries, np.nan),
        }

    def entries(self, found: Findings, now: Conditions) -> KindEntries:
        """Return the name of the medium."""
        return {"mac": "802.11"}

    def as_planned(self, result: Mapping[str, Any]) -> Self:
        """Return the network with a plan's channels and settings, if the result is a plan."""
        if "channel_plan" not in result:
            return self
        notes = [*self.notes, "took the channels and settings that were planned"]
        roster = Roster(self.names, notes)

        def planned(key: str) -> dict[str, float]:
            return {str(agent["name"]): agent[key] or 0 for agent in result["agents"]}

        channel = roster.values("channel", planned("channel"))
        settings = {key: planned(key) for key in _SETTINGS}
        survey = replace(
            self.survey,
            channel=np.where(channel > 0, channel, np.nan),
            radios=self.survey.radios.updated(settings, roster),
        )
        return self.of(survey, notes)

    def r_in(self, agent: dict[str, Any]) -> Any:
        """Return the link's r."""
        return agent["r"]
