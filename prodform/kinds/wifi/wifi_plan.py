"""The objective `wifi-plan`: a goodput or an airtime for each link, from legal settings."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field

from prodform.agents.packing import EachAgent
from prodform.agents.traits import Traits
from prodform.base.arrays import Floats
from prodform.errors import InputError, bad_value
from prodform.keys.sections import Mark, PerAgent, Section, Whole
from prodform.keys.values import Roster
from prodform.kinds.wifi.ladder import KEPT_BY_ALL, WIDEST_FOR_ALL, Ladders
from prodform.kinds.wifi.network import AccessPoints
from prodform.kinds.wifi.promise import FloorsPromise, PlanPromise
from prodform.kinds.wifi.radios import LONGEST_BURST, Radios
from prodform.kinds.wifi.spectrum import HIGHEST
from prodform.messages.reading import Reading
from prodform.objectives.kind import Subject
from prodform.objectives.target import Target

_MOST_AIRTIME = 0.95  # for a first guess at r and at the gain, which grow without end near 1
Channel = Annotated[Whole, Field(ge=1, le=HIGHEST)]


class WifiPlanKeys(Section):
    """The goals, in one of two ways, and what a plan may do to meet them."""

    goodput: Annotated[PerAgent, Mark.RIVAL] = None
    target: Annotated[PerAgent, Mark.RIVAL] = None
    allowed_channels: Annotated[list[Channel], Field(min_length=1, max_length=64)] | None = None
    fill: Annotated[float, Field(ge=1e-3, lt=1)] | None = None
    longest_burst: Annotated[float, Field(ge=0.1, le=LONGEST_BURST)] = 5
    at_least: bool = False
    ask: bool = False


class Terms(NamedTuple):
    """The keys that hold for all links alike."""

    allowed_channels: list[int] | None
    fill: float | None
    longest_burst: float
    ask: bool


@dataclass
class WifiPlan(Target):
    """A goal for each link. `targets` are airtimes: for goodputs, the least that carry them."""

    kind = "wifi-plan"
    Keys = WifiPlanKeys  # type: ignore[assignment]
    promise = PlanPromise()
    tolerance = 0.05  # legal settings are up to 8% apart
    goodput: EachAgent[Floats | None]  # Mb/s
    terms: Terms

    @classmethod
    def build(  # type: ignore[override]
        cls, keys: WifiPlanKeys, subject: Subject, roster: Roster, code: object
    ) -> "WifiPlan":
        """Return the goals, as a plan has scaled them if there is one by now."""
        links: AccessPoints = subject.network
        if (keys.goodput is None) == (keys.target is None):
            raise InputError("objective: give exactly one of goodput and target")
        key = "goodput" if keys.target is None else "target"
        goals = roster.shares(f"objective.{key}", getattr(keys, key)) * ~roster.fixed
        in_range = (goals == 0) | ((goals > 1e-6) & (goals < 1e6))
        roster.require(f"objective.{key}", goals, in_range, "give 0, or from 1e-6 to 1e6")
        if not goals.any():
            raise InputError(f"objective.{key} is 0 for every link, so there is nothing to plan")

        if keys.ask and not keys.at_least:
            raise bad_value(
                "objective.ask", True, "it needs goals that are floors; add at_least = true"
            )
        longest_burst = keys.longest_burst
        if keys.at_least and "longest_burst" not in keys.given():
            longest_burst = KEPT_BY_ALL

        goals = goals * links.goal_scale
        airtime, goodput = goals, None
        if keys.target is None:
            radios = links.survey.radios
            ladders = Ladders.for_links(radios, ~roster.fixed, longest_burst, by_goodput=True)
            airtime, goodput = goals / ladders.at_the_top(radios).efficiency, goals
        variance = np.where(airtime > 0, airtime * (1 - np.minimum(airtime, _MOST_AIRTIME)), 1)
        terms = Terms(keys.allowed_channels, keys.fill, longest_burst, keys.ask)
        sort = AskedFloors if keys.ask else Floors if keys.at_least else WifiPlan
        return sort(airtime, variance, goodput, terms)

    def retargeted(self, key: str, given: Any, subject: Subject, roster: Roster) -> Self:
        """Refuse, since a plan is made once."""
        raise bad_value(key, given, "a plan has one set of goals")

    def limited(self, radios: Radios) -> Radios:
        """Return the radios with any further limit on their windows."""
        return radios

    def natural_r(self, traits: Traits) -> Floats:
        """Return the r that would meet the goal if nothing blocked the link."""
        return traits.unhindered_r(np.minimum(self.targets, _MOST_AIRTIME))

    def gradient(self, seen: Reading, r: Floats) -> Floats:
        """Return the excess over the goal, in airtime."""
        if self.goodput is None:
            return seen.occupancy - self.targets
        share_of_goal = seen.measurements["goodput"] / np.where(self.goodput > 0, self.goodput, 1)
        return self.targets * (share_of_goal - 1)


class Floors(WifiPlan):
    """Goals that a link may exceed. One that does sinks to the lower bound, and keeps the rest."""

    promise = FloorsPromise()
    # A window of 255 and a burst of 4 ms. A link with the air to itself then still uses 78% of it.
    lowest_r = 1.25

    def limited(self, radios: Radios) -> Radios:
        """Keep to windows that every driver takes, since floors need no wider ones."""
        return replace(radios, widest_window=np.fmin(radios.widest_window, WIDEST_FOR_ALL))


class AskedFloors(Floors):
    """A link yields only as far as it is asked to, so it may as well be able to yield further."""

    lowest_r = 0.65  # a burst of 2.2 ms
