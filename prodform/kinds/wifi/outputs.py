"""What 802.11 links add to a result: their settings, their goodput, and any plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from prodform.base.arrays import Array, Flags, Floats, plain
from prodform.kinds.csma.outputs import conflicts_by_name, conflicts_in_words, drawing_of
from prodform.kinds.wifi.file_names import file_stems
from prodform.kinds.wifi.network import AccessPoints
from prodform.kinds.wifi.planner import PlannedPoints
from prodform.kinds.wifi.present import moved_links
from prodform.kinds.wifi.standard import MICROSECOND
from prodform.kinds.wifi.survey import Survey
from prodform.presenting.record import Record
from prodform.problem.lab import Lab
from prodform.problem.outputs import EndState, Outputs
from prodform.problem.planner import Baseline, untuned
from prodform.topology import limits


def _of_spectrum(survey: Survey) -> dict[str, Floats]:
    """Return the columns that only real radios have, which are those with a band."""
    spectrum, columns = survey.spectrum, {}
    if np.isfinite(limit := survey.radios.widest_window + 0 * survey.ssids).any():
        columns["widest_window"] = limit
    if np.isfinite(spectrum.band).any():
        columns |= {"band": spectrum.band, "width": spectrum.width, "centre": spectrum.centre}
        columns |= {"dfs": spectrum.needs_dfs.astype(float), "ssids": survey.ssids}
    return columns


@dataclass(frozen=True)
class WifiOutputs(Outputs):
    """Gives the settings that r stands for, and what the links got with them."""

    working_measurements = ("attempts", "failures", "deliveries")
    links: AccessPoints

    def columns(self, end: EndState) -> dict[str, Floats]:
        """Return the settings, the collisions and the wait for each burst."""
        links, found, sending = self.links, end.found, end.rate > 0
        # A link that is idle or off keeps the settings that it has.
        radios = links.radios_at(np.arange(len(links)))(np.where(sending, found.r, links.r_in_use))
        attempts, failures, deliveries = (
            found.measurements[name].mean for name in self.working_measurements
        )
        r = radios.r_with(radios.cwmin)
        waiting = 1000 * (1 - found.occupancy)
        return {
            "r": r,
            "rate": np.where(sending, np.exp(r) / (radios.holding * MICROSECOND), 0),
            "channel": links.survey.channel,
            **_of_spectrum(links.survey),
            **radios.arrays(),
            "collisions": failures / np.where(attempts > 0, attempts, np.nan),
            "access_delay": waiting / np.where(deliveries > 0, deliveries, np.nan),
        }

    def entries(self, end: EndState, columns: Mapping[str, Array]) -> dict[str, Any]:
        """Return the name of the medium."""
        return {"mac": "802.11"}

    def drawing(self) -> dict[str, Array | None]:
        """Add the floors, and for a map without positions who is in range on any channel."""
        survey = self.links.survey
        drawing = drawing_of(self.links) | {"floors": survey.floors}
        is_small = len(survey.in_range.neighbours) <= 2 * limits.DRAWN_EDGES
        if self.links.positions is None and is_small:
            drawing["in_range"] = survey.in_range.edges()
        return drawing

    def size_in_words(self) -> str:
        """Return the size of the graph, and the medium."""
        return f"{conflicts_in_words(self.links)}, under 802.11"

    def listed(self) -> dict[str, Any]:
        """Return the conflicts, the known channels and the radios, by name."""
        channels = zip(self.links.names, self.links.survey.channel.tolist(), strict=True)
        known = {name: int(channel) for name, channel in channels if np.isfinite(channel)}
        survey = self.links.survey
        rows = zip(
            plain(survey.spectrum.band),
            survey.spectrum.width.tolist(),
            survey.addresses,
            strict=True,
        )
        radios = (dict(zip(("band", "width", "addresses"), row, strict=True)) for row in rows)
        by_name = dict(zip(self.links.names, radios, strict=True))
        return {"edges": conflicts_by_name(self.links), "channels": known, "radios": by_name}

    def as_settings(self) -> dict[str, Any]:
        """Return its survey."""
        return self.links.survey.as_settings() | {"mac": "802.11"}


@dataclass(frozen=True)
class PlanOutputs(WifiOutputs):
    """Adds the goals, the channels that were given, and the name of each link's file."""

    links: PlannedPoints

    def columns(self, end: EndState) -> dict[str, Floats]:
        """Add the old channels, and the goals. A goodput's airtime depends on the burst chosen."""
        links, columns = self.links, super().columns(end)
        columns["channel_before"] = links.given.survey.channel
        if links.aim.goodput is not None:
            goal = np.where(links.fixed, np.nan, links.aim.goodput * links.goal_scale)
            radios = links.radios_at(np.arange(len(links)))(end.found.r)
            columns |= {"goodput_goal": goal, "target": goal / radios.efficiency}
        return columns

    def details(self, end: EndState) -> dict[str, list[Any]]:
        """Return the name of each link's file of settings. A fixed link has none."""
        names = self.links.names
        stems = file_stems([names[link] for link in np.flatnonzero(~self.links.fixed)])
        return {"hostapd": [f"{stems[name]}.conf" if name in stems else None for name in names]}

    def entries(self, end: EndState, columns: Mapping[str, Array]) -> dict[str, Any]:
        """Add how the channels were chosen."""
        moved = moved_links(columns["channel_before"], columns["channel"])
        plan = {"method": self.links.method, "changed": len(moved)}
        total = float(columns["goodput"][~self.links.fixed].sum())
        return super().entries(end, columns) | {"channel_plan": plan, "goodput_total": total}

    def as_settings(self) -> dict[str, Any]:
        """Return the survey as it was given, from which the plan is made again."""
        return WifiOutputs(self.links.given).as_settings()


@dataclass(frozen=True)
class GoodputAsGiven(Baseline):
    """Sets a plan's goodputs beside those with the channels and settings that were given."""

    given: AccessPoints
    fixed: Flags  # other people's links, which count in no total

    def compared(self, record: Record, lab: Lab) -> Record:
        """Measure the links as they were."""
        before = untuned(record, lab, self.given).columns["goodput"]
        total = float(before[~self.fixed].sum())
        return record.extended({"goodput_total_before": total}, {"goodput_before": before})
