"""What links with packets add to a result: delays, drops, and the same without tuning."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from prodform.base.arrays import Array, Flags, Floats
from prodform.kinds.csma.outputs import LinkOutputs
from prodform.kinds.packets import readings
from prodform.kinds.packets.network import ARRIVALS, PacketLinks
from prodform.presenting.record import Record
from prodform.problem.lab import Lab
from prodform.problem.outputs import EndState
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
        unstable = np.flatnonzero(self._unstable(end))
        return {"unstable": [self.links.names[link] for link in unstable]}

    def as_settings(self) -> dict[str, Any]:
        """Add the traffic."""
        return super().as_settings() | self.links.traffic.as_settings(self.links.names)

    def _unstable(self, end: EndState) -> Flags:
        measured, buffer = end.found.measurements, self.links.traffic.buffer
        if "queue" in measured:
            return readings.growing(measured, buffer)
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
