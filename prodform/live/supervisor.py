"""The supervisor. It hears from the packs and replaces those that are lost, and steers nothing."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from prodform.errors import first_line
from prodform.live.agent import Report, pause_after
from prodform.live.assignment import Assignment
from prodform.live.ledger import Ledger
from prodform.live.nodes import Home, Hosting
from prodform.live.pack import Duties, LivePack
from prodform.live.seating import home_for, packs_on
from prodform.runtime.calls import Actor, Call, collect, is_answered
from prodform.runtime.placement import Actors

_BETWEEN_REPORTS = 0.1  # seconds, and as much again for each 50 agents of the pack
_SILENT, _DEAD = 5.0, 30.0  # seconds without an answer: its agents count as lost; it is replaced
_STARTING = 120.0  # seconds that a new actor has, in place of both
_STEADY = 10.0  # seconds of life, after which an agent's earlier actors are forgiven
_BETWEEN_LOOKS = 2.0  # seconds, at which nodes there are


@dataclass
class _Seat:
    """One pack, as the supervisor sees it."""

    home: Home
    actor: Actor[LivePack]
    names: list[str] = field(default_factory=list)
    born: float = field(default_factory=time.monotonic)
    has_answered: bool = False
    has_new_duties: bool = True
    knows_neighbours: bool = False
    call: Call[dict[str, Report]] | None = None
    asked: float = -math.inf


class Supervisor:
    """Call `tend` many times a second. It never waits for an actor."""

    def __init__(self, hosting: Hosting, wish: Actors, ledger: Ledger, until: float) -> None:
        self._hosting, self._wish, self._ledger, self._until = hosting, wish, ledger, until
        self._assignments: Mapping[str, Assignment] = {}
        self._seats: list[_Seat] = []
        self._unseated: dict[str, float] = {}  # when each may have a new actor
        self._lost_actors = Counter[str]()  # in a row
        self._own_node_seen: dict[str, float] = {}  # when last, for agents that have had one
        self._next_look = 0.0
        self.recoveries = 0

    @property
    def actors(self) -> int:
        """The number of Ray actors that it has now."""
        return sum(seat.actor.on_ray for seat in self._seats)

    @property
    def is_in_touch(self) -> bool:
        """Whether every pack has taken up its duties, apart from those that are lost."""
        is_lost = self._ledger.lost_for
        waiting = [*self._unseated]
        for seat in self._seats:
            waiting += seat.names if seat.has_new_duties or not seat.has_answered else []
        return all(is_lost(name) is not None for name in waiting)

    def assign(self, assignments: Mapping[str, Assignment]) -> None:
        """Have just these agents, with these assignments."""
        self._hosting.sendable(Duties(assignments, {}, self._until))  # to fail before any change
        self._ledger.enrol(assignments)
        new = [name for name in assignments if name not in self._assignments]
        self._assignments = assignments
        waiting = {name: due for name, due in self._unseated.items() if name in assignments}
        self._unseated = waiting | dict.fromkeys(new, 0.0)
        for seat in self._seats:
            seat.names = [name for name in seat.names if name in assignments]
            seat.has_new_duties, seat.knows_neighbours = True, False

    def tend(self) -> None:
        """Seat the agents that lack an actor, take in what has been answered, and ask again."""
        now = time.monotonic()
        if now >= self._next_look or min(self._unseated.values(), default=math.inf) <= now:
            self._next_look = now + _BETWEEN_LOOKS
            self._look_at_nodes(now)
        for seat in list(self._seats):
            self._tend(seat, now)

    def _look_at_nodes(self, now: float) -> None:
        homes = self._hosting.homes()
        claimed = {name for home in homes for name in home.claims}
        for seat in list(self._seats):  # a node may have joined, or come back
            if moving := claimed.intersection(seat.names) - seat.home.claims:
                self._unseat(seat, [name for name in moving if self._assignments[name].command])
        arrivals: dict[Home, list[str]] = defaultdict(list)
        for name in [name for name, due in self._unseated.items() if due <= now]:
            seen = self._own_node_seen.get(name)
            if home := home_for(self._assignments[name], homes, seen and now - seen):
                arrivals[home].append(name)
                del self._unseated[name]
            else:
                self._unseated[name] = now + _BETWEEN_LOOKS
                self._ledger.lose([name], f"no node has the resource agent:{name}")
        self._own_node_seen |= dict.fromkeys(claimed, now)
        for home, names in arrivals.items():
            self._seat(home, names)

    def _unseat(self, seat: _Seat, names: list[str]) -> None:
        """They wait a little, so that their old devices can end first."""
        if names:
            seat.names = [name for name in seat.names if name not in names]
            seat.has_new_duties = True
            self._unseated |= dict.fromkeys(names, time.monotonic() + _SILENT)
            self._ledger.lose(names, "its actor moves to the node that has its resource")

    def _seat(self, home: Home, names: list[str]) -> None:
        there = [seat for seat in self._seats if seat.home.node == home.node]
        count = len(names) + sum(len(seat.names) for seat in there)
        wanted = packs_on(home, count, len(self._assignments), self._wish)
        for _ in range(min(wanted - len(there), len(names))):
            there.append(_Seat(home, self._hosting.spawn(home)))
            self._seats.append(there[-1])
        for name in names:
            seat = min(there, key=lambda seat: len(seat.names))
            seat.names.append(name)
            seat.has_new_duties = True
            self._ledger.placed([name], home.address, again=self._ledger.lost_for(name) is not None)
        for seat in self._seats:
            seat.knows_neighbours = False

    def _tend(self, seat: _Seat, now: float) -> None:
        if not seat.names:
            self._seats.remove(seat)
            self._hosting.dismiss(seat.actor)
        elif not seat.call:
            if now >= seat.asked + _BETWEEN_REPORTS * (1 + len(seat.names) / 50):
                self._ask(seat, now)
        elif is_answered(seat.call):
            self._listen(seat, seat.call)
        elif now > seat.asked + (_DEAD if seat.has_answered else _STARTING):
            self._replace(seat, "its actor did not answer")
        elif now > seat.asked + _SILENT and seat.has_answered:
            self._ledger.lose(seat.names, "its actor does not answer")

    def _ask(self, seat: _Seat, now: float) -> None:
        duties = others = None
        if seat.has_new_duties:
            assignments = {name: self._assignments[name] for name in seat.names}
            saved = {name: self._ledger.accounts[name].memory for name in seat.names}
            duties = self._hosting.sendable(Duties(assignments, saved, self._until))
        if not seat.knows_neighbours:
            heard = {n for name in seat.names for n in self._assignments[name].neighbours or ()}
            elsewhere = (other for other in self._seats if other is not seat)
            others = {
                n: other.actor for other in elsewhere for n in heard.intersection(other.names)
            }
        seat.call, seat.asked = seat.actor.send(LivePack.exchange, duties, others), now
        seat.has_new_duties, seat.knows_neighbours = False, True

    def _listen(self, seat: _Seat, call: Call[dict[str, Report]]) -> None:
        try:
            (reports,) = collect([call])
        except Exception as error:  # it has died, or could not even be built
            self._replace(seat, f"its actor is gone ({first_line(error)[:120]})")
            return
        seat.call, seat.has_answered = None, True
        for name in reports.keys() & set(seat.names):
            self._ledger.hear(name, reports[name], is_current=not seat.has_new_duties)

    def _replace(self, seat: _Seat, cause: str) -> None:
        now = time.monotonic()
        self._seats.remove(seat)
        self._hosting.dismiss(seat.actor)
        self._ledger.lose(seat.names, cause)
        self.recoveries += 1
        for name in seat.names:
            was_steady = seat.has_answered and now > seat.born + _STEADY
            self._lost_actors[name] = 1 if was_steady else self._lost_actors[name] + 1
        failures = min(self._lost_actors[name] for name in seat.names)
        self._unseated |= dict.fromkeys(seat.names, now + pause_after(failures))

    def close(self, longest_grace: float) -> None:
        """Stop all agents, take in their last reports, and wait until their devices have ended."""
        halts = [seat.actor.send(LivePack.halt) for seat in self._seats]
        deadline, closings = time.monotonic() + _SILENT, []
        for seat, halt in zip(self._seats, halts, strict=True):
            if _is_answered_by(halt, deadline):
                for call in filter(None, (seat.call, halt)):
                    with suppress(Exception):
                        for name, report in collect([call])[0].items():
                            self._ledger.hear(name, report, is_current=not seat.has_new_duties)
                closings.append(seat.actor.send(LivePack.close))
        deadline = time.monotonic() + longest_grace
        for closing in closings:
            _is_answered_by(closing, deadline)


def _is_answered_by(call: Call[Any], deadline: float) -> bool:
    while not (answered := is_answered(call)) and time.monotonic() < deadline:
        time.sleep(0.01)
    return answered
