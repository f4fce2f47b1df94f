"""Wiring packs to each other, so that their messages pass through no other process."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from prodform.agents.actor import AgentActor
from prodform.agents.mailbox import Mailbox, Wiring
from prodform.base.arrays import Ints, groups, ragged_rows
from prodform.base.state import State, inner, nested, select
from prodform.messages.epoch import Epoch
from prodform.runtime.calls import CALL_DEADLINE, Actor, Call, Lost, ask_all, collect

if TYPE_CHECKING:  # every pack loads this file, and none needs the kinds
    from prodform.config.scenario import Scenario

Reply = TypeVar("Reply")
_LONGEST_PAUSE = 0.05  # seconds between two calls to a pack that still waits


class Post:
    """Makes the mailboxes of a run's packs. Where the rule has no `message`, it does nothing."""

    def __init__(self, scenario: "Scenario", packs: Sequence[Ints], state: State) -> None:
        """`packs` has the agents of each pack, in that pack's own order."""
        self._scenario, self._packs, self._state = scenario, packs, state
        self._wirings = _wirings(scenario, packs) if scenario.talk else []
        self._actors: Sequence[Actor[Any]] = []

    def mailbox(self, pack: int) -> Mailbox | None:
        """Return a pack's mailbox, as the saved state has it."""
        if not (talk := self._scenario.talk):
            return None
        wiring = self._wirings[pack]
        saved = select(inner("agents.mail", self._state), self._packs[pack])
        slots = select(inner("slots", self._state), wiring.slots)
        return Mailbox(wiring, talk.postage, self._scenario.physics.seed, saved, slots)

    def connect(self, actors: Sequence[Actor[Any]], first: Epoch | None) -> None:
        """Tell each pack of its neighbours' actors. From then on they call each other."""
        self._actors = actors if self._wirings else []
        if first is None:  # the run had ended before it was resumed
            return
        calls = []
        for actor, wiring in zip(self._actors, self._wirings, strict=True):
            others = [pack for pack in wiring.exports if pack != wiring.pack]
            deliveries = {pack: partial(_deliver, actors[pack]) for pack in others}
            calls.append(actor.send(AgentActor.connect, deliveries, first))
        collect(calls)

    def state(self) -> State:
        """Return the messages that agents hold, by the numbers of their slots."""
        whole: State = {}
        count = sum(len(wiring.slots) for wiring in self._wirings)
        for wiring, slots in zip(
            self._wirings, ask_all(self._actors, AgentActor.slots), strict=True
        ):
            for name, values in slots.items():
                whole.setdefault(name, np.zeros(count, values.dtype))[wiring.slots] = values
        return nested("slots", whole)


def _deliver(actor: Actor[AgentActor], *letter: Any) -> None:
    actor.send(AgentActor.deliver, *letter)


def _wirings(scenario: "Scenario", packs: Sequence[Ints]) -> list[Wiring]:
    assert scenario.talk
    count, (all_first, neighbours, _) = len(scenario.network), scenario.talk
    pack_of, place = np.zeros((2, count), np.int64)
    for pack, agents in enumerate(packs):
        pack_of[agents], place[agents] = pack, np.arange(len(agents))
    on_the_air = [(now.since, now.base_rate > 0) for now in scenario.physics.history]
    exports: list[dict[int, Ints]] = [{} for _ in packs]
    wirings = []
    for pack, agents in enumerate(packs):
        first, slots = ragged_rows(all_first, agents)
        senders = neighbours[slots]
        is_heard = np.zeros(count, bool)
        is_heard[senders] = True
        heard = np.flatnonzero(is_heard)
        by_pack = [heard[some] for some in groups(pack_of[heard])] if len(heard) else []
        for of_one_pack in by_pack:
            exports[pack_of[of_one_pack[0]]][pack] = place[of_one_pack]
        source_of = np.zeros(count, np.int64)
        source_of[np.concatenate([heard[:0], *by_pack])] = np.arange(len(heard))
        on = [(since, flags[agents]) for since, flags in on_the_air]
        wirings.append(Wiring(pack, exports[pack], first, slots, source_of[senders], on))
    return wirings


def replies_once_heard(
    first: list[Reply | None], ask_again: Callable[[int], Call[Reply | None]]
) -> list[Reply]:
    """Return the packs' replies. One that is None still waits for messages, and is asked again."""
    replies, began = first, time.monotonic()
    while waiting := [pack for pack, reply in enumerate(replies) if reply is None]:
        if (waited := time.monotonic() - began) > CALL_DEADLINE:
            raise Lost("the messages of a pack did not arrive")
        time.sleep(min(waited / 4, _LONGEST_PAUSE))
        for pack, reply in zip(waiting, collect(list(map(ask_again, waiting))), strict=True):
            replies[pack] = reply
    return [reply for reply in replies if reply is not None]
