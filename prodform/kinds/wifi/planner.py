"""The central half of a Wi-Fi plan: its channels. Agents then choose among legal settings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.notes import Caution
from prodform.errors import counted, listing
from prodform.exact.feasibility import Headroom
from prodform.keys.values import Roster
from prodform.kinds.wifi.channel_options import options_for
from prodform.kinds.wifi.ladder import LEGAL_BURST, Ladders
from prodform.kinds.wifi.network import AccessPoints
from prodform.kinds.wifi.radios import Radios
from prodform.kinds.wifi.room import crowding, room_for
from prodform.kinds.wifi.wifi_plan import WifiPlan
from prodform.objectives.kind import ObjectiveKind
from prodform.problem.planner import Planner

# Channels with less room than this are kept only if no others have more. The overhead of shorter
# bursts and collisions take up to a tenth.
_ROOM_NEEDED = 1.15
_COARSE = 0.12  # a gap in r; half of it is then more than the default tolerance
_SETTINGS = "cwmin", "cwmax", "burst"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlannedPoints(AccessPoints):
    """Links on their planned channels. Each that tunes rounds its r to a legal window and burst."""

    given: AccessPoints
    ladders: Ladders
    aim: WifiPlan  # before its goals were scaled
    fixed: Flags
    room: Headroom  # for the scaled goals
    method: str  # by which the channels were chosen

    def radios_at(self, links: Ints) -> Callable[[Floats], Radios]:
        """Return how these links round their own r."""
        return partial(self.ladders.of(links).radios_at, self.survey.radios.of(links))

    def r_range(self) -> tuple[Floats, Floats]:
        """Return the ends of the ladders."""
        return self.ladders.ends()


@dataclass(frozen=True)
class ChannelPlanner(Planner):
    """Chooses the channels for the objective `wifi-plan`, and takes a plan from a result."""

    links: AccessPoints

    def ahead(self, aim: ObjectiveKind, fixed: Flags, start: Floats) -> PlannedPoints | None:
        """Return the links on their planned channels, if a plan is asked for and not yet made."""
        if isinstance(aim, WifiPlan) and not isinstance(self.links, PlannedPoints):
            return _planned(self.links, aim, fixed, start)
        return None

    def as_planned(self, result: Mapping[str, Any]) -> AccessPoints | None:
        """Return the links with a plan's channels and settings, if the result is a plan."""
        if "channel_plan" not in result:
            return None
        account = self.links.account.noting("took the channels and settings that were planned")
        roster, survey = Roster(self.links.names, account), self.links.survey

        def planned(key: str) -> dict[str, float]:
            return {str(agent["name"]): agent.get(key) or 0 for agent in result["agents"]}

        channel = roster.values("channel", planned("channel"))
        spectrum = survey.spectrum.moved(np.where(channel > 0, channel, np.nan))
        is_wide = (spectrum.band == 2.4) & (spectrum.width == 40)  # only there is the side a choice
        side = np.sign(roster.values("centre", planned("centre")) - channel)
        spectrum = replace(spectrum, side=np.where(is_wide, side, spectrum.side))
        radios = survey.radios.updated({key: planned(key) for key in _SETTINGS}, roster)
        is_off = roster.values("rate", planned("rate")) == 0
        ssids = np.where(is_off, 0, survey.ssids)
        return AccessPoints.of(
            replace(survey, spectrum=spectrum, radios=radios, ssids=ssids), account
        )


def _planned(given: AccessPoints, aim: WifiPlan, fixed: Flags, held_r: Floats) -> PlannedPoints:
    """Choose the channels, and scale the goals if `fill` asks for that."""
    survey, terms, account = given.survey, aim.terms, given.account.copy()
    tuning = aim.targets > 0
    survey = replace(survey, ssids=survey.ssids * (tuning | fixed))  # the others are switched off
    without_beacons = (
        aim.targets * (1 - given.survey.radios.beacons) if aim.goodput is not None else aim.targets
    )
    room, method = None, "kept"
    if terms.allowed_channels is not None:
        from prodform.kinds.wifi.channel_plan import plan_channels

        allowed = np.unique(np.array(terms.allowed_channels, float))
        needed = None if terms.fill else _ROOM_NEEDED
        options = options_for(
            survey.spectrum[~fixed], np.array(given.names)[~fixed].tolist(), allowed
        )
        survey, room, method = plan_channels(survey, options, without_beacons, fixed, needed)
        account.note(_how_chosen(allowed, method), *options.notes)

    conflicts = survey.conflicts()
    survey = survey.with_overheads(conflicts)
    airtime = (
        without_beacons / (1 - survey.radios.beacons) if aim.goodput is not None else aim.targets
    )
    if room is None or not np.array_equal(airtime, without_beacons):
        room = room_for(conflicts, airtime)

    scale = 1.0
    if terms.fill is not None:
        scale = terms.fill * room.at_most
        known = "the most" if room.at_least * 1.003 > room.at_most else "a bound on the most"
        account.note(
            f"multiplied the goals by {scale:.4g}, for {terms.fill:.0%} of {known} that can be "
            f"given; room runs out {room.where}"
        )
    room = room._replace(at_least=room.at_least / scale, at_most=room.at_most / scale)

    ladders = Ladders.for_links(
        aim.limited(survey.radios), tuning, terms.longest_burst, aim.goodput is not None
    )
    network = PlannedPoints.of(
        survey, account, given=given, ladders=ladders, aim=aim, fixed=fixed, goal_scale=scale,
        room=room, method=method,
    )  # fmt: skip
    account.note(*crowding(network, fixed, held_r, ladders.ends()[1], airtime * scale))
    account.note(*_of_bursts(network, tuning, terms.longest_burst))
    return network


def _how_chosen(allowed: Floats, method: str) -> str:
    among = f"chose among {counted(len(allowed), 'channel')}"
    if method == "milp":
        return f"{among} by integer programming (milp), so this choice is proven the best"
    return f"{among} by local search, so a better plan may exist"


def _of_bursts(links: PlannedPoints, tuning: Flags, longest_burst: float) -> Iterator[Caution]:
    if longest_burst > LEGAL_BURST:
        yield Caution(
            f"a burst of more than {LEGAL_BURST:g} ms breaks ETSI's rules at 5 and 6 GHz, and a "
            "driver may cut it short"
        )
    if coarse := np.array(links.names)[tuning & (links.ladders.widest_step > _COARSE)].tolist():
        remedy = "loosen stop.tolerance"
        if longest_burst < LEGAL_BURST:
            remedy += f", or raise objective.longest_burst to {LEGAL_BURST:g}"
        yield Caution(
            f"a burst holds so few frames of {listing(coarse)} that their legal settings may be "
            f"too far apart for the tolerance; {remedy}"
        )
