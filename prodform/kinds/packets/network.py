"""A CSMA network with `arrivals`."""

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, Self

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.adjustments.reach import Reach
from prodform.agents.brief import Brief
from prodform.agents.findings import Findings
from prodform.agents.traits import Traits
from prodform.base.arrays import Flags, Floats
from prodform.errors import InputError, listing
from prodform.exact.feasibility import FEASIBLE, Feasibility, Headroom
from prodform.exact.model import Methods, Model
from prodform.keys.values import Roster
from prodform.kinds.csma import feasibility
from prodform.kinds.csma.ideal import Ideal
from prodform.kinds.csma.keys import ADJUSTABLE, OF_PACKETS, CsmaChanges, CsmaKeys
from prodform.kinds.packets import readings
from prodform.kinds.packets.backlog import Backlog
from prodform.kinds.packets.delay import Delay, QueueControl, least_delay
from prodform.kinds.packets.present import PacketPresenter
from prodform.kinds.packets.traffic import HasTraffic, Traffic, arrivals_from
from prodform.medium.protocol import Conditions, Physics, Recipe
from prodform.network.change import Supply
from prodform.network.core import Aims
from prodform.network.limits import MayBeOverloaded
from prodform.network.reporting import Compared, KindEntries
from prodform.network.tuning import OwnParts
from prodform.objectives.kind import ObjectiveKind
from prodform.objectives.target import Target
from prodform.objectives.utility import Utility
from prodform.topology.partition import Part

_QUEUE_MEMORY = 10  # holding times; the schedule's unit, since queues change slowly


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PacketLinks(Ideal, MayBeOverloaded, OwnParts, Compared, HasTraffic):
    """Each link has a Poisson stream of packets and a queue. One transmission sends one packet."""

    objectives = (Target, Utility, Backlog, Delay)
    adjustable = ADJUSTABLE
    presenter = PacketPresenter()
    working_measurements = readings.WORKING
    compared = ("delay",)

    traffic: Traffic

    @classmethod
    def of(cls, links: Ideal, traffic: Traffic, keys: CsmaKeys) -> Self:
        """Return these links with this traffic, and with what the keys add to that."""
        if links.channels > 1:
            raise InputError("network: links with packets have one channel; leave out `channels`")
        notes = [*links.notes, *keys.columns_used(OF_PACKETS, links.attributes)]
        roster = Roster(links.names, notes, attributes=links.attributes)
        as_they_are = {field.name: getattr(links, field.name) for field in fields(Ideal)}
        as_they_are["notes"] = notes
        return cls(**as_they_are, traffic=traffic.updated(keys, roster))

    def adjusted(self, keys: CsmaKeys) -> Self:
        """Return the network with these keys in place of its own."""
        keys.require_only_one_sort(has_packets=True)
        own = {key: getattr(keys, key) for key in ("channels", "slot") if key in keys.given()}
        return self.of(replace(self, **own), self.traffic, keys)

    @property
    def departure(self) -> str | None:
        """Why this is no product form, unless empty links send dummies."""
        return None if self.traffic.dummy else "links keep silent when they have no packets"

    @property
    def against_sampling(self) -> str:
        """Why the engine `replicas` cannot have it."""
        return "replicas have no real time for packets to arrive and wait in"

    @property
    def traits(self) -> Traits:
        """Those of a link, whose queue goes into the history."""
        return replace(super().traits, traced="queue")

    def time_unit(self, holding: Floats, aims: Aims) -> float:
        """Return several holding times."""
        return _QUEUE_MEMORY * super().time_unit(holding, aims)

    def supply(self) -> Supply:
        """Return the arrivals."""
        return Supply(arrivals=self.traffic.arrivals)

    def changed(self, supply: Supply, change: CsmaChanges, key: str, roster: Roster) -> Supply:
        """Return the arrivals after a change. Links that it leaves out keep theirs."""
        assert supply.arrivals is not None
        arrivals = arrivals_from(f"{key}.arrivals", change.arrivals, supply.arrivals, roster)
        return supply._replace(arrivals=arrivals)

    def with_own_parts(self, brief: Brief, absolute_is_given: bool) -> Brief:
        """Give agents with a goal for delay their own way to step, unless the user gave one."""
        if not (isinstance(brief.goals[0].objective, Delay) and brief.adjustments):
            return brief
        adjustments: list[Adjustment] = [QueueControl(), Reach()]
        return replace(brief, adjustments=adjustments)

    def simulator(self, physics: Physics, part: Part) -> Recipe:
        """Return the simulator of links with queues."""
        from prodform.kinds.packets.events import PacketSimulator

        links, traffic = part.members, self.traffic
        graph = *self.among(links), part, self.starts.of(links)
        queues = traffic.buffer[links], traffic.dummy
        return partial(PacketSimulator, *graph, physics.of(links), *queues)

    def methods(self, now: Conditions, budget: float) -> Methods:
        """With dummies the airtimes are those of saturated links. No formula gives the queues."""
        if self.departure:
            raise InputError(
                f"{self.departure}, so there is no product form to calculate; use `run` or "
                '`simulate`, or when_empty = "dummy"'
            )

        def with_service(model: Model) -> Model:
            def reading(r: Floats) -> Any:
                seen = model(r)
                return seen._replace(measurements={"served": seen.starts, "offered": now.arrivals})

            return reading

        builders = super().methods(now, budget)
        return {
            name: partial(lambda build: with_service(build()), build)
            for name, build in builders.items()
        }

    def _airtime_needed(self, aim: ObjectiveKind, now: Conditions, fixed: Flags) -> Floats:
        """A link with a buffer can meet a goal by dropping packets, but not keep up with them."""
        assert now.arrivals is not None
        airtime = now.arrivals * now.holding
        if isinstance(aim, Backlog):
            return np.asarray(airtime * (1 + aim.margin * (self.traffic.dummy & ~fixed)))
        may_drop = np.isfinite(self.traffic.buffer) & isinstance(aim, self.objectives)
        return np.where(may_drop, 0, airtime)

    def overload(
        self, aim: ObjectiveKind, now: Conditions, law: float, fixed: Flags, deadline: float
    ) -> Feasibility:
        """Test the arrivals against the capacity region, and any goals against a link alone."""
        needed = self._airtime_needed(aim, now, fixed)
        found = _within_capacity(self, needed, deadline)
        if found.feasible is False:
            assert found.factor is not None
            what = "arrivals"
            if isinstance(aim, Backlog) and self.traffic.dummy:
                what = "arrivals and their margin"
            reason = (
                f"the links are overloaded: the {what} of {listing(found.at_fault, 12)} need "
                f"{1 / found.factor:.1%} of the airtime that those can share; multiply the "
                f"arrivals by less than {found.factor:.4g}"
            )
            return found._replace(reason=reason)
        if isinstance(aim, Delay):
            assert now.arrivals is not None
            least = least_delay(self.traffic, now.arrivals, now.holding, law)
            if len(short := np.flatnonzero((aim.delay <= least) & (now.arrivals > 0) & ~fixed)):
                names = [self.names[link] for link in short]
                reason = (
                    f"the goals of {listing(names)} are below what a link could reach alone; for "
                    f"{names[0]} that least delay is {least[short[0]]:.4g}, so raise its goal"
                )
                return Feasibility(False, reason, names)
        if found.feasible:
            return found._replace(reason="the arrivals lie within what the links can carry")
        return found

    def room_for_load(
        self, aim: ObjectiveKind, now: Conditions, fixed: Flags, deadline: float
    ) -> Headroom | None:
        """Return the factor by which the arrivals could grow."""
        needed = self._airtime_needed(aim, now, fixed)
        return feasibility.headroom(self, 1, needed, deadline) if needed.any() else None

    def fingerprint(self) -> list[object]:
        """Add the traffic."""
        traffic = self.traffic
        return [*super().fingerprint(), traffic.arrivals, traffic.buffer, traffic.dummy]

    def as_settings(self) -> dict[str, Any]:
        """Add the traffic."""
        return super().as_settings() | self.traffic.as_settings(self.names)

    def columns(self, found: Findings, holding: Floats, rate: Floats) -> dict[str, Floats]:
        """Add the delay and the drops, where queues were measured."""
        columns = super().columns(found, holding, rate)
        if "queue" in found.measurements:
            columns |= readings.packet_columns(found.measurements, self._unstable(found))
        return columns

    def _unstable(self, found: Findings) -> Flags:
        measured = found.measurements
        if "queue" in measured:
            return readings.growing(measured, self.traffic.buffer)
        served, offered = measured["served"].mean, measured["offered"].mean  # by calculation
        return np.asarray(np.isinf(self.traffic.buffer) & (served <= offered) & (offered > 0))

    def entries(self, found: Findings, now: Conditions) -> KindEntries:
        """Name the links whose queues grow without end."""
        return {"unstable": [self.names[link] for link in np.flatnonzero(self._unstable(found))]}


def _within_capacity(links: Ideal, airtime: Floats, deadline: float) -> Feasibility:
    if (most := float(airtime.max())) >= 1:  # the test of targets takes them to be below 1
        shrunk = feasibility.headroom(links, 1, airtime / (2 * most * len(links)), deadline)
        factor = shrunk.at_most / (2 * most * len(links))
        return Feasibility(False, "", shrunk.tightest, factor)
    return feasibility.assess(links, 1, airtime, deadline) if most else FEASIBLE
