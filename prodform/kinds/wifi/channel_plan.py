"""A fixed channel for each access point, around those of the neighbours.

The plan has the lightest heaviest clique, and among such plans changes the fewest channels. Cliques
only bound what a network can give, so each plan is put to the real test, and others are tried if it
falls short.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from prodform.base.arrays import Flags, Floats, Ints
from prodform.errors import InputError, listing
from prodform.exact.feasibility import Headroom
from prodform.kinds.wifi import channel_programme as programme
from prodform.kinds.wifi.channel_options import Options
from prodform.kinds.wifi.channel_problem import NONE, ChannelProblem, bands_of, cliques_among
from prodform.kinds.wifi.channel_search import ROUNDING, Search, compile_search
from prodform.kinds.wifi.room import room_for
from prodform.kinds.wifi.survey import Survey

_IDLE = 1e-12  # the load of a link that needs nothing, as a share of the least of the others'


class ChannelPlan(NamedTuple):
    """The survey on its new channels, and how those were found."""

    survey: Survey
    room: Headroom  # for the airtimes
    method: str  # "milp" if the plan is proven to be the best, and else "local search"


class _Part:
    """A component of the problem, with the best plan for it so far."""

    def __init__(self, links: Ints, problem: ChannelProblem) -> None:
        self.links, self.problem, self.search = links, problem, Search(problem)
        self.plan = self.search.as_given()
        self.proven = True

    @property
    def peak(self) -> float:
        return self.problem.peak(self.plan)

    def lighten(self, enough: float) -> None:
        if self.peak > enough * ROUNDING:
            self.plan = self.search.lightest(enough)
        if self.peak > enough * ROUNDING:
            self.proven = False
            if programme.is_small(self.problem):
                self.plan, self.proven = programme.lightest(self.problem, self.plan, enough)

    def undo_changes(self, bound: float) -> None:
        problem = self.problem
        if (problem.given == NONE).all():
            self.plan = self.search.evenest(self.plan, bound)
            return
        if problem.peak(unchanged := self.search.as_given()) <= bound * ROUNDING:
            self.plan = unchanged
        else:
            self.plan, proven = self.search.with_fewer_changes(self.plan, bound), False
            if programme.is_small(problem):
                self.plan, proven = programme.with_fewest_changes(problem, self.plan, bound)
            self.proven &= proven or not problem.changes(self.plan)
        self.plan = self.search.polished(self.plan, bound)


def _plans(problem: ChannelProblem) -> Iterator[tuple[Ints, str]]:
    """Yield the best plan by cliques, and then one as good that also has few conflicts."""
    parts = [_Part(links, subproblem) for links, subproblem in problem.components()]
    peak = float(problem.load.min(axis=1).max())
    # The crowded parts come first, since the others need only get below their peak.
    for part in sorted(parts, key=lambda part: -part.peak):
        part.lighten(peak)
        peak = max(peak, part.peak)

    def joined() -> Ints:
        plan = np.empty(len(problem.given), np.int64)
        for part in parts:
            plan[part.links] = part.plan
        return plan

    for part in parts:
        part.undo_changes(peak)
    yield joined(), "milp" if all(part.proven for part in parts) else "local search"
    for part in parts:
        part.plan = part.search.evenest(part.plan, peak)
    yield joined(), "local search"


def _problems(
    survey: Survey, options: Options, airtime: Floats, fixed: Flags
) -> Iterator[ChannelProblem]:
    """Yield the problem in which links avoid fixed neighbours where they can, and then without."""
    links = np.flatnonzero(~fixed)
    blocked = fixed[:, None] & survey.spectrum.overlaps(options.spectrum)
    rivals = (survey.in_range.adjacency() @ blocked.astype(np.int64))[links]
    # A neighbour that contends as eagerly takes as much air again.
    load = np.maximum(airtime[links], _IDLE * airtime[airtime > 0].min())[:, None] * (1 + rivals)
    cliques, bands = cliques_among(survey.in_range, links), bands_of(options.spectrum)

    anywhere = options.may_take
    avoiding = anywhere & (rivals == np.where(anywhere, rivals, np.inf).min(axis=1, keepdims=True))
    for may_go in [avoiding] if np.array_equal(avoiding, anywhere) else [avoiding, anywhere]:
        in_use = (survey.channel[links, None] == options.spectrum.channel) & may_go
        given = np.where(in_use.any(axis=1), in_use.argmax(axis=1), NONE)
        yield ChannelProblem(cliques, bands, np.where(may_go, load, np.inf), given)


def plan_channels(
    survey: Survey, options: Options, airtime: Floats, fixed: Flags, room_needed: float | None
) -> ChannelPlan:
    """Return the first plan in which the airtimes could grow so much, or else the roomiest.

    With no `room_needed`, return the roomiest that avoids the fixed neighbours.
    """
    if unknown := np.array(survey.in_range.names)[fixed & np.isnan(survey.channel)].tolist():
        raise InputError(
            f"a plan must know the channel of each fixed neighbour; give that of {listing(unknown)}"
            " through network.columns.channel or network.channel_of"
        )
    compile_search()
    best: ChannelPlan | None = None
    for problem in _problems(survey, options, airtime, fixed):
        for places, method in _plans(problem):
            channel, side = survey.channel.copy(), survey.spectrum.side.copy()
            channel[~fixed], side[~fixed] = (
                options.spectrum.channel[places],
                options.spectrum.side[places],
            )
            planned = replace(survey, spectrum=replace(survey.spectrum, channel=channel, side=side))
            room = room_for(planned.conflicts(), airtime)
            if best is None or room.at_most > best.room.at_most * 1.001:
                best = ChannelPlan(planned, room, method)
            if room_needed is not None and best.room.at_most >= room_needed:
                return best
            if room.at_most * problem.peak(places) * 1.001 >= 1:  # the cliques were the limit
                break
        if room_needed is None:
            break
    assert best is not None
    return best
