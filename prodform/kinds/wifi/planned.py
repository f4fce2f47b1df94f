"""Access points on the channels of a plan, whose agents go on to choose among legal settings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment
from prodform.agents.adjustments.gain import Gain
from prodform.agents.adjustments.reach import Reach
from prodform.agents.findings import Findings
from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.notes import Caution
from prodform.coordinator.schedules import PowerLaw, Schedule
from prodform.errors import counted, listing
from prodform.exact.feasibility import EDGE, FEASIBLE, UNKNOWN, Feasibility, Headroom
from prodform.kinds.wifi import hostapd
from prodform.kinds.wifi.ladder import Ladders
from prodform.kinds.wifi.network import Wifi
from prodform.kinds.wifi.overlap import overlap
from prodform.kinds.wifi.plan import WifiPlan
from prodform.kinds.wifi.present import WifiPlanPresenter
from prodform.kinds.wifi.radios import Radios
from prodform.kinds.wifi.room import crowding, room_for
from prodform.medium.protocol import Conditions
from prodform.network.core import Aims, Network
from prodform.network.reporting import Compared, KindEntries
from prodform.network.tuning import OwnTuning

# Channels with less room than this are kept only if no others have more. The overhead of shorter
# bursts and collisions take up to a tenth.
_ROOM_NEEDED = 1.15
_COARSE = 0.12  # a gap in r; half of it is then more than the default tolerance
# It falls sooner than usual, so that in the end noise no longer throws r from rung to rung. It was
# chosen on `python -m benchmarks wifi`.
_STEP = PowerLaw(0.8, -1, shift=1, stretch=12)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlannedWifi(Wifi, OwnTuning, Compared):
    """Each link that is not fixed turns its own r into the nearest legal window and burst."""

    compared = ("goodput",)
    presenter = WifiPlanPresenter()
    terms = Wifi.terms | {"r": "", "ci95": "", "channel_before": ""}

    given: Wifi
    ladders: Ladders
    aim: WifiPlan  # before its goals were scaled
    fixed: Flags
    scale: float
    room: Headroom  # for the scaled goals
    method: str  # by which the channels were chosen

    @property
    def growth(self) -> float:
        """The factor by which the goals that were given are multiplied."""
        return self.scale

    def before(self) -> Network:
        """Return the network with the channels and settings that were given."""
        return self.given

    def radios_at(self, links: Ints) -> Callable[[Floats], Radios]:
        """Return how these links round their own r."""
        return partial(self.ladders.of(links).radios_at, self.survey.radios.of(links))

    def r_range(self) -> tuple[Floats, Floats]:
        """Return the ends of the ladders."""
        return self.ladders.ends()

    def adjustments(self, usual: list[Adjustment]) -> list[Adjustment]:
        """Return the usual ones for one network in time, with rounding."""
        return [Gain(), self.ladders.rounding, Reach()]

    def schedule(self, usual: Schedule) -> Schedule:
        """Return the usual periods, with steps that fall sooner."""
        return usual._replace(step=_STEP)

    def feasibility(self, aims: Aims, now: Conditions, deadline: float) -> Feasibility:
        """Name the bottleneck, and the most that can be given, if the goals cannot be met."""
        room, aim = self.room, self.aim
        if room.at_most > EDGE:
            return FEASIBLE if room.at_least > 1 else UNKNOWN
        name = room.tightest[0]
        link = self.names.index(name)
        if aim.goodput is None:
            most = f"an airtime of {aim.targets[link] * room.at_most:.3g}"
        else:
            most = f"{aim.goodput[link] * room.at_most:.3g} Mb/s"
        channels = "the best channels found" if aim.terms.allowed_channels else "these channels"
        otherwise = "" if aim.terms.allowed_channels else "give objective.allowed_channels, "
        reason = (
            f"on {channels}, room runs out {room.where}. The most that can be given is "
            f"{100 * room.at_most:.3g}% of each goal, which for {name} is {most}; lower the goals, "
            f"{otherwise}or set objective.fill = 0.8"
        )
        return Feasibility(False, reason, room.tightest, room.at_most)

    def headroom(self, targets: Floats, now: Conditions, deadline: float) -> Headroom:
        """Return the factor by which the goals could grow."""
        return self.room

    def columns(self, found: Findings, holding: Floats, rate: Floats) -> dict[str, Floats]:
        """Add the old channels, and the goals. A goodput's airtime depends on the burst chosen."""
        columns = super().columns(found, holding, rate)
        columns["channel_before"] = self.given.survey.channel
        if self.aim.goodput is not None:
            goal = np.where(self.fixed, np.nan, self.aim.goodput * self.scale)
            radios = self.radios_at(np.arange(len(self)))(found.r)
            columns |= {"goodput_goal": goal, "target": goal / radios.efficiency}
        return columns

    def details(self, found: Findings) -> dict[str, list[Any]]:
        """Return the name of each link's file of settings. A fixed link has none."""
        files = hostapd.file_names([self.names[link] for link in np.flatnonzero(~self.fixed)])
        return {"hostapd": [files.get(name) for name in self.names]}

    def entries(self, found: Findings, now: Conditions) -> KindEntries:
        """Add how the channels were chosen."""
        before, after = self.given.survey.channel, self.survey.channel
        changed = int((np.isfinite(before) & (before != after)).sum())
        entries = super().entries(found, now)
        entries["channel_plan"] = {"method": self.method, "changed": changed}
        return entries


def planned(given: Wifi, aim: WifiPlan, fixed: Flags, held_r: Floats) -> PlannedWifi:
    """Choose the channels, and scale the goals if `fill` asks for that."""
    survey, terms, notes = given.survey, aim.terms, list(given.notes)
    if terms.allowed_channels is None:
        room, method = room_for(given, aim.targets), "kept"
    else:
        from prodform.kinds.wifi.channel_plan import plan_channels

        allowed = np.unique(np.array(terms.allowed_channels, float))
        needed = None if terms.fill else _ROOM_NEEDED
        survey, room, method = plan_channels(survey, allowed, aim.targets, fixed, needed)
        notes += _of_channels(allowed, survey.spacing, method)

    scale = 1.0
    if terms.fill is not None:
        scale = terms.fill * room.at_most
        known = "the most" if room.at_least * 1.003 > room.at_most else "a bound on the most"
        notes.append(
            f"multiplied the goals by {scale:.4g}, for {terms.fill:.0%} of {known} that can be "
            f"given; room runs out {room.where}"
        )
    room = room._replace(at_least=room.at_least / scale, at_most=room.at_most / scale)

    tuning = aim.targets > 0
    ladders = Ladders.for_links(survey.radios, tuning, terms.longest_burst)
    network = PlannedWifi.of(
        survey, notes, given=given, ladders=ladders, aim=aim, fixed=fixed, scale=scale,
        room=room, method=method,
    )  # fmt: skip
    notes += crowding(network, fixed, held_r, ladders.ends()[1], aim.targets * scale)
    if coarse := np.array(given.names)[tuning & (ladders.widest_step() > _COARSE)].tolist():
        notes.append(
            Caution(
                f"a burst holds so few frames of {listing(coarse)} that their legal settings may "
                "be too far apart for the tolerance; raise objective.longest_burst"
            )
        )
    return network


def _of_channels(allowed: Floats, spacing: float | None, method: str) -> Iterator[str]:
    among = f"chose among {counted(len(allowed), 'channel')}"
    if method == "milp":
        yield f"{among} by integer programming (milp), so this choice is proven the best"
    else:
        yield f"{among} by local search, so a better plan may exist"
    if spacing is None and overlap(allowed[:-1], allowed[1:], spacing).any():
        yield Caution(
            "some of the allowed channels overlap at 2.4 GHz; if the numbers mean something else, "
            "set network.channel_spacing = 1"
        )
