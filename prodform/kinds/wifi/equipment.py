"""Access points as the devices of live agents."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from prodform.agents.adjustments.adjustment import Adjustment, Step
from prodform.agents.brief import Brief
from prodform.agents.domains.box import Box
from prodform.agents.objective import Objective
from prodform.base.arrays import Floats
from prodform.base.notes import Caution
from prodform.base.state import State
from prodform.errors import listing
from prodform.keys.sections import LiveKeys
from prodform.kinds.wifi.asking import asking
from prodform.kinds.wifi.keys import WifiLiveKeys
from prodform.kinds.wifi.ladder import KEPT_BY_ALL, NARROWEST, USUAL_WIDEST, Rung, rungs
from prodform.kinds.wifi.planner import PlannedPoints
from prodform.kinds.wifi.present import moved_links
from prodform.kinds.wifi.radios import WINDOWS
from prodform.kinds.wifi.wifi_plan import WifiPlan
from prodform.medium.protocol import Physics
from prodform.messages.reading import Reading
from prodform.problem.controls import Controls, Equipment
from prodform.problem.world import Settings, World

_PERIOD = 0.2  # seconds
_GAIN = 1.5  # on the relative error; chosen on `python -m benchmarks floors`


@dataclass
class RadioControls(Controls):
    """Sets the windows and the burst of an access point. Its level is its goodput, in Mb/s."""

    counter = "bytes"
    per_level = 1e6 / 8
    grain = 0.05  # Mb, which is a few frames
    most = 1e4
    phy_rate: float
    frame: int  # bytes
    longest_burst: float
    widest: int

    @property
    def ladder(self) -> list[Rung]:
        """Its settings, in the order of their r."""
        return rungs(self.phy_rate, self.frame, self.longest_burst, self.widest, by_goodput=True)

    def settings(self, r: float) -> Settings:
        """Return the nearest rung. Since r moves on, an agent between two uses each in turn."""
        rung = min(self.ladder, key=lambda rung: abs(rung.r - r))
        return {"cwmin": int(rung.cwmin), "cwmax": int(rung.cwmax), "burst": rung.burst}

    def for_device(self, first_line: Mapping[str, object]) -> "RadioControls":
        """Keep within the driver's `widest_window`."""
        limit = first_line.get("widest_window")
        if not isinstance(limit, int | float) or not NARROWEST <= limit < self.widest:
            return self
        return replace(self, widest=int(WINDOWS[limit >= WINDOWS].max()))

    def reading(self, level: float) -> Reading:
        """A device does not know its airtime, so the occupancy is 0."""
        return Reading(np.zeros(1), measurements={"goodput": np.array([level])})

    def goal(self, objective: Objective, r: Floats) -> float | None:
        """Return the goodput that it wants."""
        assert isinstance(objective, WifiPlan) and objective.goodput is not None
        return float(objective.goodput[0])


class RelativeError(Adjustment):
    """Steps by the error as a share of the goal, since a device does not know its airtime."""

    def update(self, gradient: Floats, state: State, step: Step) -> tuple[Floats, State]:
        """Return that share. A link with many times its goal counts as having three times it."""
        return _GAIN * np.minimum(gradient / step.objective.scale(step.usual, step.r), 2), {}


@dataclass(frozen=True)
class AccessPointEquipment(Equipment):
    """Access points whose settings stay within what every driver keeps."""

    unit = "Mb/s"
    total = "goodput_total"
    links: PlannedPoints

    def _controls(self) -> list[RadioControls]:
        aim = self.links.aim
        radios, longest = (
            aim.limited(self.links.survey.radios),
            min(aim.terms.longest_burst, KEPT_BY_ALL),
        )
        widest = np.fmin(radios.widest_window + 0 * radios.frame, USUAL_WIDEST)
        sorts = np.column_stack([radios.phy_rate, radios.frame, widest]).tolist()
        return [RadioControls(rate, int(frame), longest, int(most)) for rate, frame, most in sorts]

    def controls(self, holding: Floats, admission: bool) -> list[Controls]:
        """Return each access point's."""
        return [*self._controls()]

    def period(self, holding: Floats) -> float:
        """Return a time in which a link wins the air a dozen times or more."""
        return _PERIOD

    def briefed(self, brief: Brief) -> Brief:
        """Keep r on the ladder, and step by the relative error."""
        least, most = np.array([[c.ladder[0].r, c.ladder[-1].r] for c in self._controls()]).T
        domain = Box(
            *(np.clip(bound, least, most) for bound in (brief.domain.low, brief.domain.high))
        )
        adjustments = [RelativeError()] if brief.adjustments else []
        brief = replace(
            brief, domain=domain, start=domain.project(brief.start), adjustments=adjustments
        )
        return asking(brief) if self.links.aim.terms.ask else brief

    def world(self, keys: LiveKeys, physics: Physics, brief: Brief) -> World:
        """Return the slotted medium, or a floor in ns-3."""
        from prodform.kinds.wifi.ns3.physical import PhysicalFloor
        from prodform.kinds.wifi.worlds import SlottedFloor

        assert isinstance(keys, WifiLiveKeys)
        given = self.links.survey.radios
        held = given.with_windows_for(brief.start).arrays()
        found = replace(
            given, **{k: np.where(brief.fixed, held[k], v) for k, v in given.arrays().items()}
        )
        if keys.system == "ns3":
            return PhysicalFloor(self.links, found, physics, keys)
        return SlottedFloor(self.links, found, physics)

    def notes(self, system: str) -> Iterator[str]:
        """Warn that live agents change no channel."""
        names, now = self.links.names, self.links.survey.channel
        moves = [
            f"{names[i]} on {now[i]:g}" for i in moved_links(self.links.given.survey.channel, now)
        ]
        if moves and system == "devices":
            yield Caution(
                f"live agents change no channel; the plan takes it that you put {listing(moves)}"
            )
        elif moves:
            yield f"simulating the planned channels, with {listing(moves)}"
