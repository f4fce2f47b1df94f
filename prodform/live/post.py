"""Messages between live agents. Nobody waits for one, and an agent goes by the latest it has."""

import asyncio
import random
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from prodform.live.assignment import Assignment
from prodform.messages.heard import Heard
from prodform.runtime.calls import Actor, Call, is_answered

Letters = dict[tuple[str, str], float]  # by receiver and sender
_RETRY = 0.01  # seconds


class Mailbox:
    """One agent's messages. Their delay and their age count in its own periods."""

    def __init__(self, assignment: Assignment) -> None:
        self._postage, self._neighbours = assignment.postage, set(assignment.neighbours or ())
        self._losses = random.Random(f"{assignment.brief.seed} {assignment.name}")
        self._outgoing: deque[float] = deque()
        self._latest: dict[str, tuple[int, float]] = {}  # with the period in which each came
        self._period = 0

    def due(self, message: float) -> float | None:
        """Take the agent's newest message, and return the one that has waited out its delay."""
        self._outgoing.append(message)
        return self._outgoing.popleft() if len(self._outgoing) > self._postage.delay else None

    def receive(self, sender: str, message: float) -> bool:
        """Keep a neighbour's message, and return True, unless it is lost."""
        arrives = sender in self._neighbours and self._losses.random() >= self._postage.loss
        if arrives:
            self._latest[sender] = self._period, message
        return arrives

    def open(self) -> Heard:
        """End a period, and return what the agent has heard that is not too old."""
        oldest = self._period - self._postage.life
        self._period += 1
        messages = np.array([said for came, said in self._latest.values() if came > oldest], float)
        count = len(messages)
        return Heard.of(messages, np.array([0, count]), np.zeros(count, np.int64))


class Courier:
    """Takes a pack's letters to another pack, with at most one call under way.

    So a pack that is slow or cut off holds up nobody, and only the newest letters wait for it.
    """

    def __init__(self, pack: Actor[Any], deliver: Callable[..., None]) -> None:
        self._pack, self._deliver = pack, deliver
        self._letters: Letters = {}
        self._call: Call[None] | None = None
        self._timer: asyncio.Handle | None = None

    def take(self, receiver: str, sender: str, message: float) -> None:
        """Send a letter soon, along with any others of this moment."""
        self._letters[receiver, sender] = message
        self._timer = self._timer or asyncio.get_running_loop().call_soon(self._set_out)

    def _set_out(self) -> None:
        from ray.exceptions import RayError

        if self._call and not is_answered(self._call):
            self._timer = asyncio.get_running_loop().call_later(_RETRY, self._set_out)
            return
        letters, self._letters, self._timer = self._letters, {}, None
        with suppress(RayError):  # the supervisor will bring word of the pack's successor
            self._call = self._pack.send(self._deliver, letters)

    def stop(self) -> None:
        """Drop whatever has not been sent."""
        if self._timer:
            self._timer.cancel()


def couriers_to(
    packs: Mapping[str, Actor[Any]], deliver: Callable[..., None]
) -> dict[str, Courier]:
    """Return the courier for each agent, given its pack. Agents of one pack share theirs."""
    shared = {id(pack): Courier(pack, deliver) for pack in packs.values()}
    return {name: shared[id(pack)] for name, pack in packs.items()}
