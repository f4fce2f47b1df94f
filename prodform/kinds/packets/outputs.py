"""What links with packets add to a result: delays, drops, and the same without tuning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from prodform.agents.findings import Measured
from prodform.base.arrays import Array, Flags, Floats
from prodform.kinds.csma.outputs import LinkOutputs
from prodform.kinds.packets import readings
from prodform.kinds.packets.network import ARRIVALS, PacketLinks
from prodform.presenting.record import Record
from prodform.problem.lab import Lab
from prodform.problem.outputs import EndState, StageMeans
from prodform.problem.planner import Baseline, untuned


@dataclass(frozen=True)
class PacketOutputs(LinkOutputs):
    """Adds the queues to what ideal links give."""

    working_measurements = readings.WORKING
    links: PacketLinks

    def columns(self, end: EndState) -> dict[str, Floats]:
        """Add the delay and the drops, where queues were measured."""
        columns, measured = super().columns(end), end.found.measurements
        if "queue" in measured:
            columns |= readings.packet_columns(measured, self._unstable(end))
        return columns

    def entries(self, end: EndState, columns: Mapping[str, Array]) -> dict[str, Any]:
        """Name the links whose queues grow without end."""
        entries = {"unstable": self._named(self._unstable(end))}
        if "queue" in end.found.measurements and end.stages:
            looked_back = readings.growing_through(end.stages, self.links.traffic.buffer)[1]
            entries["judged_across_changes"] = self._named(looked_back)
        return entries

    def of_stage(self, stages: Sequence[StageMeans]) -> tuple[dict[str, Floats], dict[str, Any]]:
        """Return the delays, the drops and the unstable queues of the last of these stages."""
        means = stages[-1].reading.measurements
        if "queue" not in means:  # the medium is a user's own
            return {}, {}
        unstable = readings.growing_through(stages, self.links.traffic.buffer)[0]
        measured = {name: Measured(mean, np.nan * mean) for name, mean in means.items()}
        columns = readings.packet_columns(measured, unstable)
        shown = {name: columns[name] for name in ("delay", "dropped")}
        return shown, {"unstable": self._named(unstable)}

    def _named(self, links: Flags) -> list[str]:
        return [self.links.names[link] for link in np.flatnonzero(links)]

    def as_settings(self) -> dict[str, Any]:
        """Add the traffic."""
        return super().as_settings() | self.links.traffic.as_settings(self.links.names)

    def _unstable(self, end: EndState) -> Flags:
        measured, buffer = end.found.measurements, self.links.traffic.buffer
        if "queue" in measured:
            over_stages, looked_back = readings.growing_through(end.stages, buffer)
            return np.where(looked_back, over_stages, readings.growing(measured, buffer))
        # By calculation, so every link sends dummies, and is served whenever it transmits.
        served, offered = end.found.occupancy / end.now.holding, end.now.inflows[ARRIVALS]
        return np.asarray(np.isinf(buffer) & (served <= offered) & (offered > 0))


@dataclass(frozen=True)
class UntunedDelays(Baseline):
    """Sets a run's delays beside those at the rates that the links were given."""

    links: PacketLinks

    def compared(self, record: Record, lab: Lab) -> Record:
        """Measure the links without tuning. A calculation has no delays to compare."""
        if record.summary["command"] != "run":
            return record
        before = untuned(record, lab, self.links)
        entries = {"unstable_before": before.entry("unstable")}
        return record.extended(entries, {"delay_before": before.columns["delay"]})
