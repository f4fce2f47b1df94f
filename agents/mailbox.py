"""A pack's mailbox: it sends its agents' messages to other packs, and keeps those that come.

An agent has a *slot* for each neighbour, which holds that one's latest message, or NaN. A message
waits out its delay with its sender. Whether it is lost is drawn by its slot and its epoch. So no
result depends on which pack an agent is in.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from prodform.agents.draws import Stream, uniform_draws
from prodform.agents.users_rule import RuleFailure
from prodform.base.arrays import Flags, Floats, Ints
from prodform.base.state import State
from prodform.messages.epoch import Epoch
from prodform.messages.heard import Heard

# It takes the number of an epoch, the sending pack and its messages, and must not wait.
Delivery = Callable[[int, int, Floats], object]


class Postage(NamedTuple):
    """How messages fare on their way."""

    delay: int = 0  # epochs
    loss: float = 0.0  # a chance, for each receiver by itself
    life: float = math.inf  # epochs after its arrival


class Wiring(NamedTuple):
    """Whom the agents of one pack talk to. They learn nothing else of the network."""

    pack: int
    exports: Mapping[int, Ints]  # for each pack, the agents here that it hears
    first: Ints  # agent i has the slots first[i]:first[i + 1]
    slots: Ints  # their numbers in the whole network
    # For each slot, a place among the messages of all packs that are heard here, in their order.
    # Neighbours are mutual, so those packs are the ones under `exports`.
    sources: Ints
    on_the_air: Sequence[tuple[float, Flags]]  # from each network time on; the others are silent


class Mailbox:
    """Sends and receives for one pack. Its `state` is by agent, and its `slots` are by slot."""

    def __init__(
        self, wiring: Wiring, postage: Postage, seed: int, saved: State, slots: State
    ) -> None:
        self._wiring, self._postage, self._seed = wiring, postage, seed
        agents = len(wiring.first) - 1
        self._receivers = np.repeat(np.arange(agents), np.diff(wiring.first))
        self._waiting = saved.get("waiting", np.full((postage.delay, agents), np.nan))
        self._received = saved.get("received", np.zeros(agents, np.int64))
        # Where every message comes, each replaces the one before, so none need be remembered.
        self._remembers = postage.loss > 0 or len(wiring.on_the_air) > 1
        self._latest = np.array(slots.get("latest", np.full(len(wiring.slots), np.nan)))
        self._arrived = np.array(slots.get("arrived", np.zeros(len(wiring.slots), np.int64)))
        self._inbox: dict[int, dict[int, Floats]] = defaultdict(dict)  # by epoch and by pack
        self._deliveries: Mapping[int, Delivery] = {}
        self._posted = np.zeros(0)
        self._failure: RuleFailure | None = None

    def connect(self, deliveries: Mapping[int, Delivery]) -> None:
        """Learn how to reach each other pack under `exports`."""
        self._deliveries = {**deliveries, self._wiring.pack: self.deliver}

    def _on_the_air(self, time: float) -> Flags:
        return next(on for since, on in reversed(self._wiring.on_the_air) if since <= time)

    def post(self, number: int, start: float, message: Callable[[], Floats]) -> None:
        """Send what is to arrive in the epoch with this number, which begins at `start`."""
        try:
            self._posted = np.where(self._on_the_air(start), message(), np.nan)
        except RuleFailure as failure:  # it counts only if the run gets to that epoch
            self._failure = failure
            self._posted = np.full(len(self._received), np.nan)
        due = self._waiting[0] if self._postage.delay else self._posted
        for pack, agents in self._wiring.exports.items():
            self._deliveries[pack](number, self._wiring.pack, due[agents])

    def deliver(self, number: int, pack: int, messages: Floats) -> None:
        """Take a pack's messages for an epoch."""
        self._inbox[number][pack] = messages

    def is_complete(self, epoch: Epoch) -> bool:
        """Return whether every pack's messages for this epoch have come."""
        return len(self._inbox[epoch.number]) == len(self._wiring.exports)

    def open(self, epoch: Epoch) -> Heard:
        """Take in the messages of this epoch, and return what each agent now holds."""
        if self._failure:
            raise self._failure.in_epoch(epoch.number) from self._failure.__cause__
        if self._postage.delay:
            self._waiting = np.vstack([self._waiting[1:], self._posted])
        wiring, by_pack = self._wiring, self._inbox.pop(epoch.number, {})
        came = np.concatenate([np.zeros(0), *(by_pack[pack] for pack in sorted(by_pack))])
        came = came[wiring.sources]
        if not (on := self._on_the_air(epoch.start)).all():
            came[~on[self._receivers]] = np.nan
        if not self._remembers:
            heard = Heard.of(came, wiring.first, self._receivers)
            self._received = self._received + heard.count
            return heard
        return Heard.of(self._remembered(came, epoch.number), wiring.first, self._receivers)

    def _remembered(self, came: Floats, number: int) -> Floats:
        """Put the messages that are not lost into their slots, and empty those that are too old."""
        arrives, (_, loss, life) = ~np.isnan(came), self._postage
        if loss:
            draws = uniform_draws(self._seed, self._wiring.slots, number, Stream.LOSS_OF_MESSAGES)
            arrives &= draws >= loss
        counts = np.diff(np.append(0, arrives.cumsum())[self._wiring.first])
        self._received = self._received + counts
        self._latest = np.where(arrives, came, self._latest)
        if life < math.inf:
            self._arrived = np.where(arrives, number, self._arrived)
            self._latest[self._arrived <= number - life] = np.nan
        return self._latest

    @property
    def received(self) -> int:
        """The number of messages that have reached its agents so far."""
        return int(self._received.sum())

    def state(self) -> State:
        """Return each agent's messages that are under way, and its count of those received."""
        return {"waiting": self._waiting, "received": self._received}

    def slots(self) -> State:
        """Return what the slots hold, if a later epoch could need that."""
        if not self._remembers:
            return {}
        ages = {"arrived": self._arrived} if self._postage.life < math.inf else {}
        return {"latest": self._latest} | ages
